//! Operations encoded back to back, as the engine will get them.

use std::hash::{DefaultHasher, Hasher};
use std::sync::Arc;

use bytes::Bytes;

use crate::client::{Access, IndexName};
use crate::confinement::View;
use crate::write::{Action, Address, Guard, Header};
use crate::write::{Destination, Operation, Owner, Repetition};
use crate::{Client, Error, Result};

/// A destination as one client sees it.
pub(crate) struct Recipient {
    pub(crate) destination: Destination,
    pub(crate) client: Client,
    pub(crate) index: IndexName,
    view: Option<Arc<View>>,
    seed: u64,
}

impl Recipient {
    pub(crate) fn locate(es: &Client, destination: &Destination) -> Result<Self> {
        let (client, index) = match destination {
            Destination::Index(index) | Destination::Alias(index) => (es.clone(), index.clone()),
            Destination::Member(schema, index) => (
                es.locate(schema, Access::Write, None)?.client().clone(),
                index.clone(),
            ),
            Destination::Typed(schema, computed) => {
                let location = es.locate(schema, Access::Write, computed.as_deref())?;
                (location.client().clone(), location.index().clone())
            }
        };
        if index.is_pattern() {
            return Err(Error::invalid(format!(
                "{:?} stands for many indexes, and an id does not say which; name one with `with_index`",
                index.as_str()
            )));
        }
        let view = destination.schema().map(|schema| es.view(schema));
        Ok(Self {
            view: view.transpose()?.flatten(),
            destination: destination.clone(),
            client,
            seed: hash(index.as_str()),
            index,
        })
    }

    #[inline]
    fn key_of(&self, id: &str) -> u64 {
        hash(id) ^ self.seed.rotate_left(1)
    }
}

#[inline]
fn hash(text: &str) -> u64 {
    let mut hasher = DefaultHasher::new();
    hasher.write(text.as_bytes());
    hasher.finish()
}

/// One operation in a batch's buffer.
pub(crate) struct Item {
    start: usize,
    body: usize,
    end: usize,
    /// Its place in the whole input.
    pub(crate) position: u64,
    /// Equal for operations on one document. A chance match costs only a wait.
    pub(crate) key: u64,
    /// An index into the batch's recipients.
    pub(crate) recipient: usize,
    pub(crate) action: Action,
    pub(crate) guard: Guard,
    pub(crate) repetition: Repetition,
}

impl Item {
    pub(crate) fn size(&self) -> usize {
        self.end - self.start
    }

    pub(crate) fn header<'a>(&self, address: &'a Address) -> Header<'a> {
        Header {
            action: self.action,
            id: &address.id,
            routing: address.routing.as_deref(),
            guard: self.guard,
        }
    }
}

/// A batch that is being filled.
#[derive(Default)]
pub(crate) struct OpenBatch {
    lines: Vec<u8>,
    items: Vec<Item>,
    recipients: Vec<Arc<Recipient>>,
}

impl OpenBatch {
    #[inline]
    pub(crate) fn count(&self) -> usize {
        self.items.len()
    }

    #[inline]
    pub(crate) fn size(&self) -> usize {
        self.lines.len()
    }

    #[inline]
    pub(crate) fn recipient(&mut self, es: &Client, destination: &Destination) -> Result<usize> {
        let known = self
            .recipients
            .iter()
            .rposition(|recipient| recipient.destination == *destination);
        known.map_or_else(|| self.add_recipient(es, destination), Ok)
    }

    fn add_recipient(&mut self, es: &Client, destination: &Destination) -> Result<usize> {
        self.recipients
            .push(Arc::new(Recipient::locate(es, destination)?));
        Ok(self.recipients.len() - 1)
    }

    /// Appends an operation whose body `write_body` adds. On an error nothing is added.
    #[inline]
    pub(crate) fn push(
        &mut self,
        position: u64,
        recipient: usize,
        (header, owner): (&Header<'_>, Owner<&str>),
        repetition: Repetition,
        write_body: &dyn Fn(&mut Vec<u8>) -> Result<()>,
    ) -> Result<()> {
        let Some(view) = self.recipients[recipient].view.clone() else {
            return self.append(position, recipient, header, repetition, write_body);
        };
        let (id, routing) = match owner {
            Owner::Client => view.address(None, header.id, header.routing)?,
            Owner::Named(tenant) => view.address(Some(tenant), header.id, header.routing)?,
            Owner::Addressed => (header.id.to_owned(), header.routing.map(str::to_owned)),
        };
        let checked_body = |out: &mut Vec<u8>| {
            let start = out.len();
            write_body(out)?;
            if matches!(owner, Owner::Addressed) {
                let body = String::from_utf8_lossy(&out[start..]);
                view.admit(&id, header.action.source_in(&body))?;
            }
            view.check_stored_queries(&out[start..])
        };
        let (id, routing) = (&id, routing.as_deref());
        let header = &Header {
            id,
            routing,
            ..*header
        };
        self.append(position, recipient, header, repetition, &checked_body)
    }

    fn append(
        &mut self,
        position: u64,
        recipient: usize,
        header: &Header<'_>,
        repetition: Repetition,
        write_body: &dyn Fn(&mut Vec<u8>) -> Result<()>,
    ) -> Result<()> {
        // The engine has taken a stored document's id and routing, whatever esodm would say of them.
        let is_stored = !matches!(
            self.recipients[recipient].destination,
            Destination::Typed(..)
        );
        let start = self.lines.len();
        header.write(&mut self.lines);
        let body = self.lines.len();
        write_body(&mut self.lines)
            .and_then(|()| if is_stored { Ok(()) } else { header.check() })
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
            key: self.recipients[recipient].key_of(header.id),
            recipient,
            action: header.action,
            guard: header.guard,
            repetition,
        });
        Ok(())
    }

    /// A grandchild is routed as its parent is, so it must wait for a batch that has that parent.
    fn keys_of_parents(&self) -> Vec<u64> {
        let has_lineage = |recipient: &Recipient| matches!(recipient.destination, Destination::Typed(schema, _) if schema.lineage.is_some());
        if !self
            .recipients
            .iter()
            .any(|recipient| has_lineage(recipient))
        {
            return Vec::new();
        }
        let key = |item: &Item| {
            let parent = Address::read(item.action, &self.lines[item.start..item.body]).routing?;
            Some(self.recipients[item.recipient].key_of(&parent))
        };
        self.items.iter().filter_map(key).collect()
    }

    /// Closes the batch and starts the next in `buffer`, with the item that went past `most_bytes`.
    pub(crate) fn seal(&mut self, most_bytes: usize, buffer: Vec<u8>) -> Batch {
        let next = Self {
            lines: buffer,
            items: Vec::with_capacity(self.count()),
            recipients: Vec::new(),
        };
        let mut full = std::mem::replace(self, next);
        if full.size() > most_bytes
            && full.count() > 1
            && let Some(last) = full.items.pop()
        {
            self.lines.extend(full.lines.drain(last.start..));
            self.recipients
                .push(full.recipients[last.recipient].clone());
            self.items.push(Item {
                start: 0,
                body: last.body - last.start,
                end: last.size(),
                recipient: 0,
                ..last
            });
        }
        let keys = full.items.iter().map(|item| item.key);
        Batch {
            keys: keys.chain(full.keys_of_parents()).collect(),
            lines: full.lines.into(),
            items: full.items,
            recipients: full.recipients,
        }
    }
}

/// A batch that is ready to go.
pub(crate) struct Batch {
    pub(crate) lines: Bytes,
    pub(crate) items: Vec<Item>,
    pub(crate) recipients: Vec<Arc<Recipient>>,
    pub(crate) keys: Keys,
}

impl Batch {
    pub(crate) fn lines_of(&self, item: &Item) -> &[u8] {
        &self.lines[item.start..item.end]
    }

    pub(crate) fn body_of(&self, item: &Item) -> &[u8] {
        self.lines[item.body..item.end].trim_ascii_end()
    }

    pub(crate) fn address(&self, item: &Item) -> Address {
        Address::read(item.action, &self.lines[item.start..item.body])
    }

    /// An item on its own again, so that it can outlive the batch.
    pub(crate) fn operation(&self, item: &Item) -> Operation {
        let address = self.address(item);
        Operation {
            destination: self.recipients[item.recipient].destination.clone(),
            action: item.action,
            id: address.id,
            routing: address.routing,
            owner: Owner::Addressed,
            guard: item.guard,
            repetition: item.repetition,
            body: self.body_of(item).to_vec(),
        }
    }
}

/// The sorted keys of some items.
#[derive(Clone)]
pub(crate) struct Keys(Arc<[u64]>);

impl FromIterator<u64> for Keys {
    fn from_iter<I: IntoIterator<Item = u64>>(keys: I) -> Self {
        let mut keys = Vec::from_iter(keys);
        keys.sort_unstable();
        Self(keys.into())
    }
}

impl Keys {
    pub(crate) fn contains(&self, key: u64) -> bool {
        self.0.binary_search(&key).is_ok()
    }

    pub(crate) fn has_repeats(&self) -> bool {
        self.0.windows(2).any(|pair| pair[0] == pair[1])
    }

    pub(crate) fn overlaps(&self, other: &Self) -> bool {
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
