//! The floors or SRP ceilings that a thread holds, which it may release in any order.

use std::cell::Cell;

const SLOTS: usize = u32::BITS as usize;

/// What one held lock asks of the scheduler, in nanoseconds. In both fields less is more urgent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Claim {
    /// The floor or the ceiling.
    pub(crate) relative: u64,
    /// The lock time plus the floor.
    pub(crate) absolute: u64,
}

impl Claim {
    /// How the page says that nothing is held.
    const NONE: Self = Self {
        relative: 0,
        absolute: 0,
    };

    #[inline(always)]
    fn tighten(self, other: Self) -> Self {
        Self {
            relative: self.relative.min(other.relative),
            absolute: self.absolute.min(other.absolute),
        }
    }
}

/// A thread's claims of one kind.
pub struct Claims {
    /// A bit for each slot in use.
    used: Cell<u32>,
    slots: [Cell<Claim>; SLOTS],
}

impl Claims {
    pub(crate) const fn new() -> Self {
        Self {
            used: Cell::new(0),
            slots: [const { Cell::new(Claim::NONE) }; SLOTS],
        }
    }

    #[inline(always)]
    pub(crate) fn is_full(&self) -> bool {
        self.used.get() == u32::MAX
    }

    /// Returns the claim's slot, and the tightest of all. There must be room.
    #[inline(always)]
    pub(crate) fn add(&self, claim: Claim) -> (u8, Claim) {
        let used = self.used.get();
        if used == 0 {
            self.used.set(1);
            self.slots[0].set(claim);
            return (0, claim);
        }
        let slot = used.trailing_ones() as usize % SLOTS;
        self.used.set(used | 1 << slot);
        self.slots[slot].set(claim);
        (slot as u8, claim.tighten(self.tightest_of(used)))
    }

    /// Returns the tightest of the rest.
    #[inline(always)]
    pub(crate) fn remove(&self, slot: u8) -> Claim {
        let rest = self.used.get() & !1u32.wrapping_shl(slot.into());
        self.used.set(rest);
        match rest {
            0 => Claim::NONE,
            _ => self.tightest_of(rest),
        }
    }

    /// `slots` has a bit for each, and is not zero.
    #[inline(always)]
    fn tightest_of(&self, mut slots: u32) -> Claim {
        let first = |bits: u32| self.slots[bits.trailing_zeros() as usize % SLOTS].get();
        let mut tightest = first(slots);
        loop {
            slots &= slots - 1;
            if slots == 0 {
                return tightest;
            }
            tightest = tightest.tighten(first(slots));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gives_the_tightest_held_in_every_order() {
        let choices = [(10, 90), (20, 50), (30, 70), (10, 95)];
        // Each digit of `steps` names a claim, and whether to release it if it is held.
        for steps in 0..8u32.pow(5) {
            let (claims, mut held) = (Claims::new(), Vec::<(u8, Claim)>::new());
            for step in (0..5).map(|digit| (steps >> (3 * digit)) as usize % 8) {
                let (relative, absolute) = choices[step % 4];
                let claim = Claim { relative, absolute };
                let given = match held.iter().position(|h| step >= 4 && h.1 == claim) {
                    Some(index) => claims.remove(held.swap_remove(index).0),
                    None => {
                        let (slot, tightest) = claims.add(claim);
                        held.push((slot, claim));
                        tightest
                    }
                };
                let least = |of: fn(&Claim) -> u64| held.iter().map(|h| of(&h.1)).min();
                assert_eq!(given.relative, least(|c| c.relative).unwrap_or(0));
                assert_eq!(given.absolute, least(|c| c.absolute).unwrap_or(0));
            }
        }
    }
}
