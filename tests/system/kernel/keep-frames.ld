/* aarch64-rt's script discards the tables that the runner walks stacks with. */
SECTIONS { .eh_frame : { KEEP(*(.eh_frame)) } > image } INSERT AFTER .got;
