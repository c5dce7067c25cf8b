//! Triggers on the partitions and inheriting tables of a PostgreSQL table.
//!
//! A partition gets its parent's row triggers, but not the one for `TRUNCATE`, and a table that
//! inherits gets neither. Only a superuser can be told when one is attached, so relays look.

use super::database::{Statement, Store};
use super::flavor::Flavor;
use crate::Result;

/// The function that gives the tables below a trigger's table their triggers, and takes them from
/// those that have left. Unless its argument is false, it records the rows of both, which came or
/// went without firing any trigger.
///
/// `function` is the trigger's with its schema, and `record` a PL/pgSQL statement that records every
/// row of the table `member`.
pub(super) fn definition(name: &str, function: &str, record: &str) -> String {
    let text = |text: &str| Flavor::Postgres.literal(text);
    let create = |suffix: &str, event: &str, each: &str| {
        format!(
            "EXECUTE {} || CAST(member AS TEXT) || {};",
            text(&format!(
                "CREATE OR REPLACE TRIGGER {name}_{suffix} {event} ON "
            )),
            text(&format!(" FOR EACH {each} EXECUTE FUNCTION {function}()")),
        )
    };
    let on_truncate = create("part", "BEFORE TRUNCATE", "STATEMENT");
    let on_change = create("part_change", "AFTER INSERT OR UPDATE OR DELETE", "ROW");
    let function = text(&format!("{function}()"));
    let body = format!(
        "DECLARE member regclass; has_joined boolean; inherits boolean;
BEGIN
  FOR member, has_joined, inherits IN
    WITH RECURSIVE own AS (
      SELECT tgrelid, tgname FROM pg_trigger WHERE tgfoid = to_regprocedure({function})
    ), below(id) AS (
      SELECT inhrelid FROM pg_inherits JOIN own ON inhparent = tgrelid WHERE tgname = '{name}_truncate'
      UNION SELECT inhrelid FROM pg_inherits JOIN below ON inhparent = id
    ), watched(id) AS (
      SELECT tgrelid FROM own WHERE tgname = '{name}_part'
    )
    SELECT c.oid, watched.id IS NULL, NOT c.relispartition
    FROM below FULL JOIN watched ON below.id = watched.id
    JOIN pg_class c ON c.oid = coalesce(below.id, watched.id)
    WHERE c.relkind = 'r' AND (below.id IS NULL OR watched.id IS NULL)
  LOOP
    -- Writers queue behind a statement that waits for its lock.
    IF records THEN PERFORM set_config('lock_timeout', '500ms', true); END IF;
    IF has_joined THEN
      {on_truncate}
      IF inherits THEN {on_change} END IF;
    ELSE
      EXECUTE 'DROP TRIGGER IF EXISTS {name}_part ON ' || CAST(member AS TEXT);
      EXECUTE 'DROP TRIGGER IF EXISTS {name}_part_change ON ' || CAST(member AS TEXT);
    END IF;
    IF records THEN {record} END IF;
  END LOOP;
END"
    );
    format!(
        "CREATE OR REPLACE FUNCTION {name}_partitions(records boolean) RETURNS void LANGUAGE plpgsql \
         SET search_path FROM CURRENT AS {}",
        text(&body)
    )
}

pub(super) fn call(name: &str, records: bool) -> String {
    format!("SELECT {name}_partitions({records})")
}

pub(super) fn removal(name: &str) -> String {
    format!("DROP FUNCTION IF EXISTS {name}_partitions(boolean)")
}

/// Calls each such function that is on the search path or beside the outbox. Anyone might have made
/// one, so its owner must be a role that could run code as the relay anyway, by a trigger on the outbox.
pub(super) async fn watch(store: &dyn Store) -> Result<()> {
    if store.flavor() != Flavor::Postgres {
        return Ok(());
    }
    let calls = "SELECT format('SELECT %s.%I(true)', CAST(pronamespace AS regnamespace), proname) \
                 FROM pg_proc p JOIN pg_class outbox ON outbox.oid = to_regclass('esodm_outbox') \
                 WHERE proname ~ '^esodm_[0-9a-f]{16}_partitions$' \
                 AND (pronamespace = relnamespace OR pg_function_is_visible(p.oid)) \
                 AND has_table_privilege(proowner, outbox.oid, 'TRIGGER')";
    let mut outcome = Ok(());
    for mut call in store.run(Statement::new(calls)).await?.rows {
        outcome = outcome.and(store.run(Statement::new(call.text())).await.map(drop));
    }
    outcome.map_err(|error| {
        error
            .context("cannot follow a partition that was attached or detached")
            .hint("if the relay's role may not, `install` the trigger again as the table's owner")
    })
}
