/* Both regions must agree with beside.dts. */
MEMORY
{
  RAM    : ORIGIN = 0x4f000000, LENGTH = 2M
  /* Linux keeps the first 2M of the pmem-region for its description of the DAX device. */
  SHARED : ORIGIN = 0x50200000, LENGTH = 14M
}

SECTIONS
{
  .samples (NOLOAD) : { *(.samples) } > SHARED
} INSERT AFTER .bss;

BOARD = spare_core;
MAX_CORES = 1;
