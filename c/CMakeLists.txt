# The target `pastur`: a static library that exports only pastur_*, with its headers. Use it with add_subdirectory,
# and set PASTUR_TARGET to Rust's name for the chip, such as thumbv7em-none-eabihf.
cmake_minimum_required(VERSION 3.16)
project(pastur C)

set(PASTUR_TARGET "" CACHE STRING "Rust's target, or empty for the host")
find_program(PASTUR_CARGO cargo HINTS "$ENV{HOME}/.cargo/bin" NO_CMAKE_FIND_ROOT_PATH)
if(NOT PASTUR_CARGO)
  message(FATAL_ERROR "pastur needs cargo, from https://rustup.rs")
endif()
if(CMAKE_CROSSCOMPILING AND NOT PASTUR_TARGET)
  message(FATAL_ERROR "set PASTUR_TARGET to Rust's target for this chip, such as thumbv7em-none-eabihf")
endif()
if(PASTUR_TARGET)
  set(target --target "${PASTUR_TARGET}")
endif()

# cargo's own archive carries Rust's copies of sqrtf, memcpy and the like, which would replace the C library's. The one
# object that link-time optimisation leaves has none of them.
set(folder "${CMAKE_CURRENT_BINARY_DIR}/cargo")
set(object "${folder}/pastur-${PASTUR_TARGET}.o")
add_custom_target(pastur_object
  COMMAND "${PASTUR_CARGO}" rustc --quiet --release --locked --no-default-features
          --manifest-path "${CMAKE_CURRENT_SOURCE_DIR}/Cargo.toml"
          --target-dir "${folder}" ${target} -- "--emit=obj=${object}"
  BYPRODUCTS "${object}"
  VERBATIM)

add_library(pastur STATIC "${object}")
add_dependencies(pastur pastur_object)
set_target_properties(pastur PROPERTIES LINKER_LANGUAGE C)
target_include_directories(pastur INTERFACE "${CMAKE_CURRENT_SOURCE_DIR}/include")
target_link_libraries(pastur INTERFACE m)
# Each function has a section of its own, so a program keeps only what it calls.
target_link_options(pastur INTERFACE "LINKER:$<IF:$<PLATFORM_ID:Darwin>,-dead_strip,--gc-sections>")
