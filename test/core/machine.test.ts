import { expect } from 'chai';
import { containerLimits } from '../../lib/core/machine.js';

describe("a container's limits", () => {
  const limitsOf = (files) => containerLimits((path) => files[path] ?? '');

  it('are the tightest of all ancestors under cgroup 2', () => {
    const files = {
      '/proc/self/cgroup': '0::/pod/app\n',
      '/sys/fs/cgroup/pod/cpu.max': '150000 100000\n',
      '/sys/fs/cgroup/pod/memory.max': 'max\n',
      '/sys/fs/cgroup/pod/app/cpu.max': 'max 100000\n',
      '/sys/fs/cgroup/pod/app/memory.max': '536870912\n',
    };
    expect(limitsOf(files)).to.deep.equal({ cores: 1.5, bytes: 2 ** 29 });
  });

  it('include the size above which a process is throttled', () => {
    const files = {
      '/proc/self/cgroup': '0::/app\n',
      '/sys/fs/cgroup/app/memory.max': '4096\n',
      '/sys/fs/cgroup/app/memory.high': '2048\n',
    };
    expect(limitsOf(files).bytes).to.equal(2048);
  });

  it("are found at the root under cgroup 1, where the host's path does not exist", () => {
    const files = {
      '/proc/self/cgroup': '4:memory:/docker/1f\n3:cpu,cpuacct:/docker/1f\n2:cpuset:/\n',
      '/sys/fs/cgroup/cpu/cpu.cfs_quota_us': '200000\n',
      '/sys/fs/cgroup/cpu/cpu.cfs_period_us': '100000\n',
      '/sys/fs/cgroup/memory/memory.limit_in_bytes': '1024\n',
    };
    expect(limitsOf(files)).to.deep.equal({ cores: 2, bytes: 1024 });
  });

  it('are absent on other systems', () => {
    expect(limitsOf({})).to.deep.equal({ cores: Infinity, bytes: Infinity });
  });
});
