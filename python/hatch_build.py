"""Tags the wheel with the platform of its addon. It suits every version of Python."""

import os
import sysconfig
from collections.abc import MutableMapping

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class PlatformTag(BuildHookInterface):
    def initialize(self, version: str, build_data: MutableMapping[str, object]) -> None:
        platform = os.environ["TCTV_WHEEL_PLATFORM"] or sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data.update(pure_python=False, tag=f"py3-none-{platform}")
