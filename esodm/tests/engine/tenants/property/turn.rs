//! One team's turn: its client, and the seeded choices that an operation makes.

use std::cell::RefCell;

use esodm::Client;
use fastrand::Rng;

/// Joined naively, the team `a` with the id `b:1` would be the team `a:b` with the id `1`.
pub const US: &str = "a";
pub const NEIGHBOUR: &str = "a:b";

const OUR_IDS: [&str; 6] = ["1", "2", "3", "4", "b:1", "b:2"];
const SAME_IDS: [&str; 6] = ["1", "2", "3", "4", "5", "6"];
const OTHER_IDS: [&str; 6] = ["5", "6", "7", "8", "9", "a:1"];

/// We use the first four, and the neighbour the last four. All are one edit from `stoxe`.
pub const WORDS: [&str; 6] = ["stone", "stole", "store", "stoke", "stove", "stope"];

pub struct Turn {
    pub es: Client,
    pub team: &'static str,
    keeps_ids: bool,
    rng: RefCell<Rng>,
}

impl Turn {
    pub fn new(es: &Client, team: &'static str, keeps_ids: bool, seed: u64) -> Self {
        Self {
            es: es.clone(),
            team,
            keeps_ids,
            rng: RefCell::new(Rng::with_seed(seed)),
        }
    }

    fn pick(&self, among: &[&'static str]) -> &'static str {
        among[self.rng.borrow_mut().usize(..among.len())]
    }

    fn ids_of(&self, team: &str) -> [&'static str; 6] {
        match (team, self.keeps_ids) {
            (US, _) => OUR_IDS,
            (_, true) => OTHER_IDS,
            (_, false) => SAME_IDS,
        }
    }

    /// The ids that this team may create. Where ids are kept, no other team does.
    pub fn own_ids(&self) -> [&'static str; 6] {
        self.ids_of(self.team)
    }

    pub fn own_id(&self) -> &'static str {
        self.pick(&self.own_ids())
    }

    /// The ids of both teams, and some as they are stored.
    pub fn ids(&self) -> Vec<&'static str> {
        let mut ids = [&OUR_IDS[..], &self.ids_of(NEIGHBOUR), &["a%3Ab:1"]].concat();
        ids.sort_unstable();
        ids.dedup();
        ids
    }

    /// A word that this team may store.
    pub fn own_word(&self) -> &'static str {
        self.pick(if self.team == US {
            &WORDS[..4]
        } else {
            &WORDS[2..]
        })
    }

    /// A word of both teams.
    pub fn word(&self) -> &'static str {
        self.pick(&WORDS[2..4])
    }

    pub fn number(&self) -> i32 {
        self.rng.borrow_mut().i32(0..5) + if self.team == US { 0 } else { 2 }
    }

    pub fn direction(&self) -> Vec<f32> {
        let (sin, cos) = self.rng.borrow_mut().f32().sin_cos();
        vec![cos, sin]
    }
}
