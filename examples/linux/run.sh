# shellcheck shell=bash
# ./dev demo linux: boots Debian's kernel on two cores of QEMU's `virt`, and the firmware on a third.
# For a board, follow the builds in run_linux_demo. For the firmware, add --target aarch64-unknown-none.

# fetch_linux DIR: puts Debian's arm64 kernel, its DAX modules and BusyBox in DIR/files.
fetch_linux() {
  local dir=$1 kernel size archive advice="Debian's apt, with which this demo gets its kernel"
  [[ ! -d $dir/files ]] || return 0
  local arm64=(-o APT::Architecture=arm64 -o APT::Architectures=arm64)
  # Debian 12's kernel has no device DAX.
  start_unpacking "$dir" "$advice" trixie "${arm64[@]}"
  kernel=$(private_apt "$dir" "${arm64[@]}" --simulate install linux-image-cloud-arm64 |
    sed -n 's/^Inst \(linux-image-[0-9][^ ]*\) .*/\1/p') || true
  [[ -n $kernel ]] || fail "could not get the list of Debian 13's arm64 packages; check the network"
  local download=(private_apt "$dir" "${arm64[@]}" download "$kernel" busybox-static)
  size=$("${download[@]}" --print-uris | awk '{ bytes += $3 } END { printf "%.0f", bytes / 1e6 }')
  echo "Downloading $kernel and BusyBox, $size MB, into $dir. This happens once." >&2
  (cd "$dir/apt" && "${download[@]}" -o quiet=0 >&2) ||
    fail "could not download $kernel; check the network, and run this again"
  for archive in "$dir"/apt/*.deb; do dpkg-deb --extract "$archive" "$dir/apt/root"; done
  # Renamed into place, so that an interrupted run is not taken for a finished one.
  mkdir "$dir/apt/files"
  cp "$dir"/apt/root/boot/vmlinuz-* "$dir/apt/files/Image"
  cp "$dir"/apt/root/usr/{bin/busybox,lib/modules/*/kernel/drivers/{dax,nvdimm}/*.xz} "$dir/apt/files"
  mv "$dir/apt/files" "$dir"
  rm -rf "$dir/apt"
}

# initramfs FILES...: prints a cpio archive that has each file at its root, as an executable.
initramfs() {
  local file name size
  zeros() { head -c "$(($1))" /dev/zero; }
  for file; do
    name=${file##*/} size=$(wc -c <"$file")
    printf '070701%s%s' "$(printf %08x 0 $((0100755)) 0 0 1 0 "$size" 0 0 0 0 $((${#name} + 1)) 0)" "$name"
    zeros "4 - (110 + ${#name}) % 4"
    cat "$file"
    zeros "-size & 3"
  done
}

run_linux_demo() {
  local here=examples/linux dir=target/linux files=() machine=virt,gic-version=3 file
  need_unpacked_dtc
  fetch_linux "$PWD/$dir"

  local build=(--release --package beside-linux) built=target/aarch64-unknown-none/release
  BARE_LEFT_RIGHT_LINKER_LD=$PWD/$here/linker.ld firmware_cargo build "${build[@]}" --features firmware
  qemu/run $built/firmware --raw $dir/firmware.img --no-boot
  (
    need_aarch64_std
    # shellcheck disable=SC2154 # that sets it
    cargo build "${build[@]}" --features reader --target "$aarch64_target" --target-dir target/host \
      --config "target.$aarch64_target.rustflags=['-Ctarget-feature=+crt-static', '-Cstrip=symbols']"
    initramfs $here/init "target/host/$aarch64_target/release/reader" $dir/files/{busybox,*.xz} >$dir/initrd
  )

  qemu-system-aarch64 -M "$machine,dumpdtb=$dir/board.dtb" -cpu cortex-a53 -smp 3 -m 512M -nic none -display none
  dtc -q -o $dir/board.dts $dir/board.dtb
  dtc -q -i $dir -o $dir/beside.dtb $here/beside.dts

  for file in files/Image,addr=0x40200000 beside.dtb,addr=0x48000000 initrd,addr=0x49000000 firmware.img,addr=0x4f000000; do
    files+=(-device "loader,force-raw=on,file=$dir/$file")
  done
  # The runner stops QEMU however this ends.
  exec qemu/run $built/loader --machine "$machine" --cores 3 --memory 512M --power-off pass --deadline 600 \
    --qemu-args "${files[*]}" </dev/null
}
