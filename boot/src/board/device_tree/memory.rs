//! Which memory there is, and which of it is somebody else's.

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
    /// Each range that is set aside at a fixed address.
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
                cells.ranges(node).map(move |range| Reserved { name: node.name, range, no_map })
            })
        });
        in_header.chain(in_nodes)
    }

    /// Each bank of RAM.
    pub(crate) fn memory(self) -> impl Iterator<Item = Range<u64>> + 'a {
        let cells = CellSizes::of(&[self.root()]);
        self.root()
            .children()
            .filter(|node| node.text("device_type") == Some(b"memory") && node.is_okay())
            .flat_map(move |node| cells.ranges(node))
    }

    /// The first address in `range` that is in no bank. A tree without banks leaves them to the
    /// loader, so it rules nothing out.
    pub(crate) fn first_absent(self, mut range: Range<u64>) -> Option<u64> {
        while !range.is_empty() {
            match self.memory().find(|bank| bank.contains(&range.start)) {
                Some(bank) => range.start = bank.end,
                None => return self.memory().next().map(|_| range.start),
            }
        }
        None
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

    fn ranges(self, node: Node<'_>) -> impl Iterator<Item = Range<u64>> {
        let reg = node.property("reg").filter(|_| self.size > 0).unwrap_or_default();
        let ranges = reg.chunks_exact((self.address + self.size).max(1)).map(move |entry| {
            let (start, size) = entry.split_at(self.address);
            number(start)..number(start).saturating_add(number(size))
        });
        ranges.filter(|range| !range.is_empty())
    }
}
