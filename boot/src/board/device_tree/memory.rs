//! Which memory there is, and which of it is somebody else's.

use core::iter::{from_fn, once};
use core::ops::Range;

use super::blob::{Node, Tree, number};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Reserved<'a> {
    pub(crate) name: &'a [u8],
    pub(crate) range: Range<u64>,
    /// Not even a speculative read may touch it.
    pub(crate) no_map: bool,
}

impl<'a> Tree<'a> {
    /// Each range that is set aside at a fixed address, and what the loader has left in memory.
    pub(crate) fn reserved(self) -> impl Iterator<Item = Reserved<'a>> {
        let root = self.root();
        let in_header = self.reservations().map(|(start, size)| Reserved {
            name: b"/memreserve/",
            range: start..start.saturating_add(size),
            no_map: false,
        });
        let in_nodes = root.child("reserved-memory").into_iter().flat_map(move |parent| {
            let cells = CellSizes::of(&[parent, root]);
            parent.children().filter(|node| node.is_okay()).flat_map(move |node| {
                let no_map = node.property("no-map").is_some();
                cells.ranges(node.property("reg")).map(move |range| Reserved {
                    name: node.name,
                    range,
                    no_map,
                })
            })
        });
        let chosen = move |name| root.child("chosen")?.property(name);
        let initrd = chosen("linux,initrd-start").zip(chosen("linux,initrd-end"));
        let initrd = initrd.map(|(start, end)| (&b"initrd"[..], number(start)..number(end)));
        let crash_dump = CellSizes::of(&[root]).ranges(chosen("linux,elfcorehdr"));
        let loaded = crash_dump.map(|range| (&b"elfcorehdr"[..], range)).chain(initrd);
        let loaded = loaded.map(|(name, range)| Reserved { name, range, no_map: false });
        in_header.chain(in_nodes).chain(loaded)
    }

    /// Each bank of usable RAM, by Linux's rules. Some may be empty. A tree without banks leaves
    /// them to the loader, so it rules nothing out.
    fn banks(self) -> impl Iterator<Item = Range<u64>> + 'a {
        let root = self.root();
        let cells = CellSizes::of(&[root]);
        let mut banks = root
            .children()
            .filter(|node| node.text("device_type") == Some(b"memory") && node.is_okay())
            .flat_map(move |node| {
                cells.ranges(node.property("linux,usable-memory").or_else(|| node.property("reg")))
            });
        let first = banks.next().unwrap_or(0..u64::MAX);
        // The first range of this property limits the banks, and a second adds to them.
        let usable =
            root.child("chosen").and_then(|node| node.property("linux,usable-memory-range"));
        let mut usable = cells.ranges(usable);
        let limit = usable.next().unwrap_or(0..u64::MAX);
        let clip = move |bank: Range<u64>| bank.start.max(limit.start)..bank.end.min(limit.end);
        once(first).chain(banks).map(clip).chain(usable)
    }

    /// The ranges that are in no bank, in rising order.
    pub(crate) fn gaps(self) -> impl Iterator<Item = Range<u64>> + 'a {
        let mut start = 0;
        from_fn(move || {
            while let Some(bank) = self.banks().find(|bank| bank.contains(&start)) {
                start = bank.end;
            }
            let later = self.banks().filter(|bank| bank.start > start && !bank.is_empty());
            let gap = start..later.map(|bank| bank.start).min().unwrap_or(u64::MAX);
            start = gap.end;
            (!gap.is_empty()).then_some(gap)
        })
    }

    /// The first address in `range` that is in no bank.
    pub(crate) fn first_absent(self, range: Range<u64>) -> Option<u64> {
        let gap = self.gaps().find(|gap| gap.end > range.start)?;
        Some(gap.start.max(range.start)).filter(|address| range.contains(address))
    }
}

/// How many bytes an address and a size take in `reg`.
#[derive(Clone, Copy)]
struct CellSizes {
    address: usize,
    size: usize,
}

impl CellSizes {
    /// Each size comes from the nearest of `ancestors` that gives it.
    fn of(ancestors: &[Node<'_>]) -> Self {
        let bytes =
            |name| 4 * ancestors.iter().find_map(|node| node.cell(name)).unwrap_or(1) as usize;
        Self { address: bytes("#address-cells"), size: bytes("#size-cells") }
    }

    fn ranges(self, property: Option<&[u8]>) -> impl Iterator<Item = Range<u64>> {
        let reg = property.filter(|_| self.size > 0).unwrap_or_default();
        let ranges = reg.chunks_exact((self.address + self.size).max(1)).map(move |entry| {
            let (start, size) = entry.split_at(self.address);
            number(start)..number(start).saturating_add(number(size))
        });
        ranges.filter(|range| !range.is_empty())
    }
}
