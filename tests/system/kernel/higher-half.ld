/* As in the Raspberry Pi OS tutorials, but for `virt`: linked high, with a stack below the code. */
ENTRY(__physical_start)
PHDRS { stack PT_LOAD FLAGS(6); code PT_LOAD FLAGS(5); data PT_LOAD FLAGS(6); }
__physical_start = 0x40280000;

SECTIONS
{
  . = 0xffffffffc0000000;
  .stack (NOLOAD) : AT(__physical_start - 512K) { . += 512K; __stack_end = .; } :stack
  .text : AT(__physical_start) { KEEP(*(.text.start)) *(.text .text.*) } :code
  .rodata : ALIGN(4K) { *(.rodata .rodata.*) *(.got) } :code
  .eh_frame : { KEEP(*(.eh_frame)) } :code
  .data : ALIGN(4K) { *(.data .data.*) } :data
  .bss (NOLOAD) : { *(.bss .bss.*) . += 4K; } :data
  /DISCARD/ : { *(.eh_frame_hdr) }
}
