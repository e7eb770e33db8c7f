//! Follows the register values that do not depend on a load, to learn the addresses of accesses.

use std::collections::BTreeMap;

/// Values by register number. A register that is absent could hold anything.
#[derive(Clone, Default)]
pub struct Known(BTreeMap<u8, u64>);

fn number(register: &str) -> Option<u8> {
    register.strip_prefix(['X', 'W'])?.parse().ok()
}

impl Known {
    pub fn set(&mut self, register: &str, value: Option<u64>) {
        let Some(number) = number(register) else { return };
        match value {
            Some(value) => self.0.insert(number, narrowed(register, value)),
            None => self.0.remove(&number),
        };
    }

    /// Applies an instruction that only computes, with operands in herd7's spelling.
    pub fn compute(&mut self, mnemonic: &str, operands: &str) {
        let operands: Vec<_> = operands.split(',').collect();
        if !["CMP", "CMN", "TST"].contains(&mnemonic) {
            self.set(operands[0], self.result(mnemonic, &operands[1..]));
        }
    }

    /// The value of what stands between an access's brackets.
    pub fn address(&self, address: &str) -> Option<u64> {
        match &address.split(',').collect::<Vec<_>>()[..] {
            [base] => self.value(&[base]),
            parts => self.result("ADD", parts),
        }
    }

    fn result(&self, mnemonic: &str, sources: &[&str]) -> Option<u64> {
        if mnemonic == "MOV" {
            return self.value(sources);
        }
        let (first, rest) = sources.split_at_checked(1)?;
        let left = self.value(first)?;
        if let ("UBFM", [from, to]) = (mnemonic, rest) {
            let (from, to) = (self.value(&[from])?, self.value(&[to])?);
            return (from <= to).then(|| (left & u64::MAX >> (63 - to)) >> from);
        }
        let right = self.value(rest)?;
        Some(match mnemonic {
            "ADD" => left.wrapping_add(right),
            "SUB" => left.wrapping_sub(right),
            "AND" => left & right,
            "BIC" => left & !right,
            "ORR" => left | right,
            "EOR" => left ^ right,
            "LSL" if right < 32 => left << right,
            "LSR" if right < 32 => left >> right,
            _ => return None,
        })
    }

    /// A constant or a register, which may be shifted.
    fn value(&self, operand: &[&str]) -> Option<u64> {
        match *operand {
            ["XZR" | "WZR"] => Some(0),
            [word] => match word.strip_prefix('#') {
                Some(constant) => constant.parse().map(i64::cast_unsigned).ok(),
                None => Some(narrowed(word, *self.0.get(&number(word)?)?)),
            },
            [word, shift] => {
                let (kind, amount) = shift.split_once(' ')?;
                self.result(kind, &[word, amount])
            }
            _ => None,
        }
    }
}

fn narrowed(register: &str, value: u64) -> u64 {
    if register.starts_with('W') { value & 0xffff_ffff } else { value }
}
