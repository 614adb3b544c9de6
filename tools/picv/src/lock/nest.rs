//! A thread's floors or SRP ceilings, once it holds more than one. A lone claim is only in the page.

use std::cell::Cell;

use crate::claims::{Claim, Claims};

/// Every claim, from when a second is made until the last is released.
pub struct Nest {
    in_use: Cell<bool>,
    claims: Claims,
}

impl Nest {
    /// The slot that a lone claim gets when a second one comes.
    pub(super) const OUTERMOST: u8 = 0;
    pub(super) const NOTHING: Claim = Claim {
        relative: 0,
        absolute: 0,
    };

    pub(crate) const fn new() -> Self {
        Self {
            in_use: Cell::new(false),
            claims: Claims::new(),
        }
    }

    #[inline(always)]
    pub(super) fn is_in_use(&self) -> bool {
        self.in_use.get()
    }

    pub(super) fn is_full(&self) -> bool {
        self.claims.is_full()
    }

    /// Adds `claim` to those that make up `published`. Returns its slot and the tightest of all, if
    /// there is room.
    #[inline(always)]
    pub(super) fn add(&self, published: Claim, claim: Claim) -> Option<(u8, Claim)> {
        if !self.in_use.replace(true) {
            self.claims.add(published);
        }
        (!self.claims.is_full()).then(|| self.claims.add(claim))
    }

    /// Returns the tightest of the rest.
    #[inline(always)]
    pub(super) fn remove(&self, slot: u8) -> Claim {
        let tightest = self.claims.remove(slot);
        self.in_use.set(tightest != Self::NOTHING);
        tightest
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_outermost_claim_may_go_first() {
        let claim = |relative, absolute| Claim { relative, absolute };
        let nest = Nest::new();
        for _ in 0..2 {
            let (inner, tightest) = nest.add(claim(10, 90), claim(20, 50)).unwrap();
            assert_eq!(tightest, claim(10, 50));
            assert_eq!(nest.remove(Nest::OUTERMOST), claim(20, 50));
            assert!(nest.is_in_use());
            assert_eq!(nest.remove(inner), Nest::NOTHING);
            assert!(!nest.is_in_use());
        }
        let more = std::iter::from_fn(|| nest.add(claim(1, 1), claim(2, 2)));
        assert_eq!(more.count(), 31);
    }
}
