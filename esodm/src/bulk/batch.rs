//! Operations encoded back to back, as the engine will get them.

use std::hash::{DefaultHasher, Hasher};
use std::sync::Arc;

use bytes::Bytes;

use super::line::{Action, Address, Guard, Header};
use super::operation::{Destination, Effect, Operation};
use crate::client::{Access, IndexName};
use crate::{Client, Error, Result};

/// A destination as one client sees it.
pub(super) struct Place {
    pub(super) destination: Destination,
    pub(super) client: Client,
    pub(super) index: IndexName,
    seed: u64,
}

impl Place {
    pub(super) fn locate(es: &Client, destination: &Destination) -> Result<Self> {
        let (client, index) = match destination {
            Destination::Exact(index) => (es.clone(), index.clone()),
            Destination::Typed(schema, computed) => {
                let target = es.locate(schema, Access::Write, computed.as_deref())?;
                (target.client().clone(), target.index().clone())
            }
        };
        if index.is_pattern() {
            return Err(Error::invalid(format!(
                "{:?} stands for many indexes, and an id does not say which; name one with `with_index`",
                index.as_str()
            )));
        }
        Ok(Self {
            destination: destination.clone(),
            client,
            seed: hash(index.as_str()),
            index,
        })
    }
}

#[inline]
fn hash(text: &str) -> u64 {
    let mut hasher = DefaultHasher::new();
    hasher.write(text.as_bytes());
    hasher.finish()
}

/// One operation in a batch's buffer.
pub(super) struct Item {
    start: usize,
    body: usize,
    end: usize,
    /// Its place in the whole input.
    pub(super) position: u64,
    /// Equal for operations on one document. A chance match costs only a wait.
    pub(super) key: u64,
    /// An index into the batch's places.
    pub(super) place: usize,
    pub(super) action: Action,
    pub(super) guard: Guard,
    pub(super) effect: Effect,
}

impl Item {
    pub(super) fn size(&self) -> usize {
        self.end - self.start
    }
}

/// A batch that is being filled.
#[derive(Default)]
pub(super) struct OpenBatch {
    lines: Vec<u8>,
    items: Vec<Item>,
    places: Vec<Arc<Place>>,
}

impl OpenBatch {
    #[inline]
    pub(super) fn count(&self) -> usize {
        self.items.len()
    }

    #[inline]
    pub(super) fn size(&self) -> usize {
        self.lines.len()
    }

    #[inline]
    pub(super) fn place(&mut self, es: &Client, destination: &Destination) -> Result<usize> {
        let known = self
            .places
            .iter()
            .rposition(|place| place.destination == *destination);
        known.map_or_else(|| self.add_place(es, destination), Ok)
    }

    fn add_place(&mut self, es: &Client, destination: &Destination) -> Result<usize> {
        self.places.push(Arc::new(Place::locate(es, destination)?));
        Ok(self.places.len() - 1)
    }

    /// Appends an operation whose body `write_body` adds. On an error nothing is added.
    pub(super) fn push(
        &mut self,
        position: u64,
        place: usize,
        header: &Header<'_>,
        effect: Effect,
        write_body: &dyn Fn(&mut Vec<u8>) -> Result<()>,
    ) -> Result<()> {
        let start = self.lines.len();
        header.write(&mut self.lines);
        let body = self.lines.len();
        write_body(&mut self.lines)
            .and_then(|()| super::operation::check(header))
            .inspect_err(|_| self.lines.truncate(start))?;
        if header.action != Action::Delete {
            crate::json::onto_one_line(&mut self.lines[body..]);
            self.lines.push(b'\n');
        }
        self.items.push(Item {
            start,
            body,
            end: self.lines.len(),
            position,
            key: hash(header.id) ^ self.places[place].seed.rotate_left(1),
            place,
            action: header.action,
            guard: header.guard,
            effect,
        });
        Ok(())
    }

    /// Closes the batch and starts the next in `buffer`, with the item that went past `most_bytes`.
    pub(super) fn seal(&mut self, most_bytes: usize, buffer: Vec<u8>) -> Batch {
        let next = Self {
            lines: buffer,
            items: Vec::with_capacity(self.count()),
            places: Vec::new(),
        };
        let mut full = std::mem::replace(self, next);
        if full.size() > most_bytes
            && full.count() > 1
            && let Some(last) = full.items.pop()
        {
            self.lines.extend(full.lines.drain(last.start..));
            self.places.push(full.places[last.place].clone());
            self.items.push(Item {
                start: 0,
                body: last.body - last.start,
                end: last.size(),
                place: 0,
                ..last
            });
        }
        Batch {
            keys: full.items.iter().map(|item| item.key).collect(),
            lines: full.lines.into(),
            items: full.items,
            places: full.places,
        }
    }
}

/// A batch that is ready to go.
pub(super) struct Batch {
    pub(super) lines: Bytes,
    pub(super) items: Vec<Item>,
    pub(super) places: Vec<Arc<Place>>,
    pub(super) keys: Keys,
}

impl Batch {
    pub(super) fn lines_of(&self, item: &Item) -> &[u8] {
        &self.lines[item.start..item.end]
    }

    /// An item on its own again, so that it can outlive the batch.
    pub(super) fn operation(&self, item: &Item) -> Operation {
        let address = Address::read(item.action, &self.lines[item.start..item.body]);
        Operation {
            destination: self.places[item.place].destination.clone(),
            action: item.action,
            id: address.id,
            routing: address.routing,
            guard: item.guard,
            effect: item.effect,
            body: self.lines[item.body..item.end].trim_ascii_end().to_vec(),
        }
    }
}

/// The sorted keys of some items.
#[derive(Clone)]
pub(super) struct Keys(Arc<[u64]>);

impl FromIterator<u64> for Keys {
    fn from_iter<I: IntoIterator<Item = u64>>(keys: I) -> Self {
        let mut keys = Vec::from_iter(keys);
        keys.sort_unstable();
        Self(keys.into())
    }
}

impl Keys {
    pub(super) fn contains(&self, key: u64) -> bool {
        self.0.binary_search(&key).is_ok()
    }

    pub(super) fn has_repeats(&self) -> bool {
        self.0.windows(2).any(|pair| pair[0] == pair[1])
    }

    pub(super) fn overlaps(&self, other: &Self) -> bool {
        let (mut mine, mut theirs) = (0, 0);
        while let (Some(a), Some(b)) = (self.0.get(mine), other.0.get(theirs)) {
            if a == b {
                return true;
            }
            mine += usize::from(a < b);
            theirs += usize::from(a > b);
        }
        false
    }
}
