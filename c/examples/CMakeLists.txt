# The examples, for the host or, with the toolchain file here, for a Cortex-M.
cmake_minimum_required(VERSION 3.16)
project(examples C)
add_subdirectory(.. pastur)

function(example name source)
  add_executable(${name} ${source} ${STARTUP})
  target_link_libraries(${name} pastur)
  target_compile_options(${name} PRIVATE -std=c99 -O2 -Wall -Wextra -Wpedantic -Wconversion -Werror ${ARGN})
endfunction()

example(errors errors.c)
example(features features.c)
example(features_f64 features.c -DDOUBLE)
example(library library.c -fno-builtin)
