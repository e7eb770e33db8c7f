//! The binary format. Every read is checked, every walk moves forward, and none recurses.

use core::fmt::{self, Display, Formatter};
use core::iter::from_fn;

pub(crate) const MAGIC: u32 = 0xd00d_feed;
/// The limit in Linux's boot protocol, which loaders keep to.
pub(crate) const MAX_SIZE: usize = 2 << 20;

/// Why some bytes are not a tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Damage {
    Magic,
    TooLarge,
    CutShort,
    Version(u32),
    Block(&'static str),
    /// At this offset in the structure block.
    Structure(usize),
}

impl Display for Damage {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Magic => write!(f, "its first word is wrong"),
            Self::TooLarge => write!(f, "it claims to be over 2 MiB"),
            Self::CutShort => write!(f, "it is cut short"),
            Self::Version(version) => write!(f, "its version, {version}, is unknown"),
            Self::Block(name) => write!(f, "its {name} block does not end inside it"),
            Self::Structure(offset) => write!(f, "its structure breaks off at byte {offset:#x}"),
        }
    }
}

/// A tree whose structure is whole.
#[derive(Clone, Copy)]
pub(crate) struct Tree<'a> {
    bytes: &'a [u8],
    structure: &'a [u8],
    strings: &'a [u8],
    reservations: &'a [[u8; 16]],
}

enum Token<'a> {
    Begin(&'a [u8]),
    /// The name runs on to the end of the strings block.
    Property(&'a [u8], &'a [u8]),
    End,
    EndOfTree,
}

fn word(bytes: &[u8], offset: usize) -> Option<u32> {
    Some(u32::from_be_bytes(*bytes.get(offset..)?.first_chunk()?))
}

/// The low 64 bits of a big-endian number.
pub(super) fn number(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

impl<'a> Tree<'a> {
    /// The size that a tree claims, from its first eight bytes.
    pub(crate) fn size(header: &[u8]) -> Result<usize, Damage> {
        match (word(header, 0), word(header, 4)) {
            (Some(MAGIC), Some(size)) if size as usize <= MAX_SIZE => Ok(size as usize),
            (Some(MAGIC), Some(_)) => Err(Damage::TooLarge),
            (Some(_), Some(_)) => Err(Damage::Magic),
            _ => Err(Damage::CutShort),
        }
    }

    pub(crate) fn new(bytes: &'a [u8]) -> Result<Self, Damage> {
        let bytes = bytes.get(..Self::size(bytes)?).ok_or(Damage::CutShort)?;
        let field = |index: usize| word(bytes, 4 * index).ok_or(Damage::CutShort);
        let (version, oldest_reader) = (field(5)?, field(6)?);
        if version < 16 || oldest_reader > 17 {
            return Err(Damage::Version(version.max(oldest_reader)));
        }
        let block = |name, offset: u32, size: Option<u32>| {
            let rest = bytes.get(offset as usize..);
            rest.and_then(|rest| size.map_or(Some(rest), |size| rest.get(..size as usize)))
                .ok_or(Damage::Block(name))
        };
        let structure_size = if version > 16 { Some(field(9)?) } else { None };
        let structure = block("structure", field(2)?, structure_size)?;
        let strings = block("strings", field(3)?, Some(field(8)?))?;
        // What follows the last 0 is no name, so every offset into the rest is one.
        let strings = &strings[..strings.iter().rposition(|&byte| byte == 0).map_or(0, |n| n + 1)];
        let reservations = block("reservation", field(4)?, None)?.as_chunks().0;
        let count = reservations.iter().position(|entry: &[u8; 16]| number(&entry[8..]) == 0);
        let reservations = &reservations[..count.ok_or(Damage::Block("reservation"))?];

        let tree = Self { bytes, structure, strings, reservations };
        tree.check_structure().map(|()| tree)
    }

    /// There must be one root, in which nodes nest, and then the end.
    fn check_structure(self) -> Result<(), Damage> {
        let (mut offset, mut depth, mut has_root) = (0, 0_usize, false);
        loop {
            let damage = Damage::Structure(offset);
            match (self.token(&mut offset).ok_or(damage)?, depth, has_root) {
                (Token::Begin(_), 0, false) => (depth, has_root) = (1, true),
                (Token::Begin(_), 1.., _) => depth += 1,
                (Token::Property(..), 1.., _) => {}
                (Token::End, 1.., _) => depth -= 1,
                (Token::EndOfTree, 0, true) => return Ok(()),
                _ => return Err(damage),
            }
        }
    }

    /// Reads the token at `offset`, and moves that past it.
    fn token(&self, offset: &mut usize) -> Option<Token<'a>> {
        const NOP: u32 = 4;
        while word(self.structure, *offset)? == NOP {
            *offset += 4;
        }
        let rest = self.structure.get(*offset + 4..)?;
        let (token, length) = match word(self.structure, *offset)? {
            1 => {
                let length = rest.iter().position(|&byte| byte == 0)?;
                (Token::Begin(&rest[..length]), length + 1)
            }
            2 => (Token::End, 0),
            3 => {
                let value = rest.get(8..)?.get(..word(rest, 0)? as usize)?;
                let name = self.strings.get(word(rest, 4)? as usize..);
                (Token::Property(name.filter(|name| !name.is_empty())?, value), 8 + value.len())
            }
            9 => (Token::EndOfTree, 0),
            _ => return None,
        };
        *offset += 4 + length.next_multiple_of(4);
        Some(token)
    }

    pub(crate) fn bytes(self) -> &'a [u8] {
        self.bytes
    }

    /// The address and size of each `/memreserve/`.
    pub(super) fn reservations(self) -> impl Iterator<Item = (u64, u64)> + 'a {
        self.reservations.iter().map(|entry| (number(&entry[..8]), number(&entry[8..])))
    }

    pub(super) fn root(self) -> Node<'a> {
        let mut body = 0;
        self.token(&mut body);
        Node { tree: self, name: &[], body }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Node<'a> {
    tree: Tree<'a>,
    /// With its unit address, if it has one.
    pub(super) name: &'a [u8],
    body: usize,
}

impl<'a> Node<'a> {
    /// Every node below this one, and how far below: 1 for a child.
    pub(super) fn descendants(self) -> impl Iterator<Item = (usize, Self)> {
        let (mut offset, mut depth) = (self.body, 0_usize);
        let next = move || loop {
            match self.tree.token(&mut offset)? {
                Token::Begin(name) => {
                    depth += 1;
                    return Some((depth, Self { tree: self.tree, name, body: offset }));
                }
                Token::Property(..) => {}
                Token::End | Token::EndOfTree => depth = depth.checked_sub(1)?,
            }
        };
        from_fn(next).fuse()
    }

    pub(super) fn children(self) -> impl Iterator<Item = Self> {
        self.descendants().filter_map(|(depth, node)| (depth == 1).then_some(node))
    }

    pub(super) fn child(self, name: &str) -> Option<Self> {
        self.children().find(|child| child.is_named(name))
    }

    pub(super) fn is_named(self, name: &str) -> bool {
        matches!(self.name.strip_prefix(name.as_bytes()), Some([] | [b'@', ..]))
    }

    pub(super) fn property(self, wanted: &str) -> Option<&'a [u8]> {
        let mut offset = self.body;
        loop {
            let Token::Property(name, value) = self.tree.token(&mut offset)? else { return None };
            if let Some([0, ..]) = name.strip_prefix(wanted.as_bytes()) {
                return Some(value);
            }
        }
    }

    /// Each string of a property that is a list of them.
    pub(super) fn texts(self, name: &str) -> impl Iterator<Item = &'a [u8]> + use<'a> {
        let value = self.property(name).unwrap_or_default();
        value.split(|&byte| byte == 0).filter(|text| !text.is_empty())
    }

    pub(super) fn text(self, name: &str) -> Option<&'a [u8]> {
        self.texts(name).next()
    }

    pub(super) fn cell(self, name: &str) -> Option<u32> {
        word(self.property(name)?, 0)
    }

    pub(super) fn is_okay(self) -> bool {
        matches!(self.text("status"), None | Some(b"okay" | b"ok"))
    }
}
