# arm-none-eabi-gcc with newlib, printing through semihosting. CPU_FLAGS names the processor.
set(CMAKE_SYSTEM_NAME Generic)
set(CMAKE_C_COMPILER arm-none-eabi-gcc)
set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
set(CMAKE_C_FLAGS_INIT "-mthumb ${CPU_FLAGS}")
set(CMAKE_EXE_LINKER_FLAGS_INIT "--specs=rdimon.specs -Wl,--section-start=.vectors=0,--undefined=vectors,-z,noexecstack")
set(STARTUP "${CMAKE_CURRENT_LIST_DIR}/startup.c")
