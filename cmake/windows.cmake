# What the addon needs for Windows, which MinGW builds on Linux (scripts/packaging/prebuild.sh).
if(NOT MINGW)
  message(FATAL_ERROR "tctv's kernels use GCC's vector types, so on Windows only MinGW compiles them.")
endif()

# A DLL must name the program that each of its imports comes from.
set(definitions ${CMAKE_SOURCE_DIR}/node_modules/node-api-headers/def/node_api.def)
set(imports ${CMAKE_BINARY_DIR}/libnode.a)
execute_process(COMMAND ${CMAKE_DLLTOOL} --input-def ${definitions} --dllname node.exe --output-lib ${imports})
target_link_libraries(tctv PRIVATE ${imports})

# GCC spills wide vectors as if the stack were aligned for them, which on Windows it is not.
target_compile_options(tctv PRIVATE -Wa,-mbig-obj -Wa,-muse-unaligned-vector-move)
target_compile_definitions(tctv PRIVATE NOMINMAX WIN32_LEAN_AND_MEAN)
target_link_options(tctv PRIVATE -static -s LINKER:--gc-sections)

set_target_properties(tctv PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_LIBRARY_OUTPUT_DIRECTORY})
# Node looks for an addon's DLLs beside it.
file(COPY ${BLAS_LIBRARY} DESTINATION ${CMAKE_LIBRARY_OUTPUT_DIRECTORY})
