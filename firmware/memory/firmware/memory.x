/* 64 KiB of flash and 128 KiB of RAM: the linker refuses an image that needs more.
   The stack takes the lowest addresses, so an overflow faults and cannot overwrite data. */
MEMORY
{
  FLASH : ORIGIN = 0x00000000, LENGTH = 64K
  STACK : ORIGIN = 0x20000000, LENGTH = 16K
  RAM   : ORIGIN = 0x20004000, LENGTH = 112K
}

_stack_start = ORIGIN(STACK) + LENGTH(STACK);
_stack_end = ORIGIN(STACK);
