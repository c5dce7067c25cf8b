//! What a write does about a write block: it waits, and lifts one that a dead run has left.

use std::time::Duration;

use tokio::time::Instant;

use super::names::{self, Mark, Role};
use super::takeover::Sign;
use super::{AllowedSilence, HEARTBEAT_EVERY, Lock};
use crate::admin::calls;
use crate::client::{BlockCause, IndexName, SeenBlock, Silence, backoff};
use crate::{Client, Error, ErrorKind, Result};

/// A swap holds writes for less than this, so a write that only meets one asks nothing.
const LOOK_EVERY: Duration = HEARTBEAT_EVERY;

#[derive(Clone)]
struct OnlyForMigrations;

/// A client whose writes fail at once at a block that no migration has set.
pub(crate) fn waiting_only_for_migrations(es: &Client) -> Client {
    es.with_extension(OnlyForMigrations)
}

/// One write's patience with a write block.
#[derive(Default)]
pub(crate) struct BlockWait {
    since: Option<Instant>,
    attempts: u32,
}

impl BlockWait {
    /// Sleeps before the next attempt at a write to `name`, or gives up with the way out.
    pub(crate) async fn pause(
        &mut self,
        es: &Client,
        name: &IndexName,
        blocked: Error,
    ) -> Result<()> {
        tokio::time::sleep(self.next_delay(es, name, blocked).await?).await;
        Ok(())
    }

    pub(crate) async fn next_delay(
        &mut self,
        es: &Client,
        name: &IndexName,
        blocked: Error,
    ) -> Result<Duration> {
        let allowed = es.write_block_wait();
        let left = allowed.saturating_sub(self.since.get_or_insert_with(Instant::now).elapsed());
        let index = blocked.blocked_index().map(IndexName::exact);
        let index = index.and_then(Result::ok).unwrap_or_else(|| name.clone());
        let is_impatient = es.extension::<OnlyForMigrations>().is_some();
        let lift =
            format!("lift the block with PUT /{index}/_settings {{\"index.blocks.write\":false}}");
        let hint = match Box::pin(cause(es, &index, is_impatient)).await {
            // A write to the alias only met the swap, and goes to the new index next time.
            BlockCause::Retired(owner) if index == *name => {
                format!("a migration has retired this index; write to {owner:?} instead")
            }
            BlockCause::Other if is_impatient || left.is_zero() => {
                format!(
                    "no migration has blocked this index; when it may take writes again, {lift}"
                )
            }
            _ if left.is_zero() => format!(
                "writes were still blocked after {allowed:?}. If a migration is running, raise \
                 `with_write_block_wait`; if one was interrupted, `init` undoes it, or run `migrate` again or `rollback`; otherwise {lift}"
            ),
            _ => {
                self.attempts = self.attempts.saturating_add(1);
                let (first, longest) = (Duration::from_millis(10), Duration::from_millis(500));
                return Ok(backoff(self.attempts, first, longest).min(left));
            }
        };
        Err(blocked.with_kind(ErrorKind::Blocked).hint(hint))
    }
}

/// Why an index is blocked. Of all the writers of one cluster, one asks each second.
async fn cause(es: &Client, index: &IndexName, asks_at_once: bool) -> BlockCause {
    let (blocks, now) = (&es.memory().blocks, Instant::now());
    let (mut seen, is_due) = blocks.update(index, |known| {
        let is_due = known
            .as_ref()
            .map_or(asks_at_once, |(seen, _)| seen.next_look <= now);
        let seen = match known {
            Some((seen, _)) if !is_due => seen,
            known => SeenBlock {
                next_look: now + LOOK_EVERY,
                cause: BlockCause::Migration,
                silence: known.and_then(|(seen, _)| seen.silence),
            },
        };
        (seen.clone(), (seen, is_due))
    });
    if is_due && !es.is_scripted() {
        match look(es, index, &mut seen.silence).await {
            Ok(cause) => seen.cause = cause,
            Err(error) => tracing::debug!(target: "esodm", %error, "cannot look at a write block"),
        }
        seen.next_look = Instant::now() + LOOK_EVERY;
        blocks.set(index, seen.clone());
    }
    seen.cause
}

/// Asks who set the block, and undoes that run if it is dead.
async fn look(es: &Client, name: &IndexName, silence: &mut Option<Silence>) -> Result<BlockCause> {
    let mut cause = BlockCause::Migration;
    for index in calls::read(es, name).await? {
        if !index.is_write_blocked() {
            continue;
        }
        let mut marks = index.alias_names().filter_map(Mark::parse);
        if let Some(mark) = marks.find(|mark| mark.role() == Some(Role::Source)) {
            undo_if_dead(es, &IndexName::exact(mark.owner)?, silence).await?;
            return Ok(BlockCause::Migration);
        }
        let owner = names::retired_from(index.alias_names());
        cause = owner.map_or(BlockCause::Other, |name| {
            BlockCause::Retired(name.to_owned())
        });
    }
    Ok(cause)
}

async fn undo_if_dead(es: &Client, owner: &IndexName, silence: &mut Option<Silence>) -> Result<()> {
    if let Some((lock, AllowedSilence(asked))) = Lock::holder(es, owner).await? {
        silence.take_if(|silence| silence.lock != lock);
        let silence = silence.get_or_insert_with(|| Silence::of(&lock));
        if silence.look(es, asked.max(es.take_over_after())).await? != Sign::Gone {
            return Ok(());
        }
    }
    Lock::clear(es, owner).await
}
