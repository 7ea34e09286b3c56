/* All that QEMU's board has. One image holds every job with its rivals, and each reports the memory that it needs. */
MEMORY
{
  FLASH : ORIGIN = 0x00000000, LENGTH = 4M
  RAM   : ORIGIN = 0x20000000, LENGTH = 4M
}
