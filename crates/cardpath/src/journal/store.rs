//! The journal's file, and its locks.

use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};

use rusqlite::{Connection, OpenFlags, Params, Row, Transaction, TransactionBehavior, params};
use sha2::{Digest, Sha256};

use super::entry::{Entry, Phase};
use crate::{CardFate, Error, Result, Uid};

/// "CRDJ", which tells a journal from any other database.
const APPLICATION_ID: i32 = 0x4352_444A;
const VERSION: i32 = 1;
const NOT_A_JOURNAL: &str = "the journal's file holds something else";

#[derive(Debug)]
pub(super) struct Store {
    connection: Connection,
    path: PathBuf,
    salt: Vec<u8>,
}

/// The right to work on one machine's entries. The system takes it back from a process that dies.
pub(super) struct Lock(File);

impl Drop for Lock {
    fn drop(&mut self) {
        // A close is not enough while a child that another thread is starting shares the file.
        let _ = self.0.unlock();
    }
}

fn failed(error: impl std::fmt::Display) -> Error {
    Error::journal(format_args!("the journal cannot be used: {error}"))
        .with_remedy("check its path, its permissions and the free space")
}

fn sql(error: rusqlite::Error) -> Error {
    match error.sqlite_error_code() {
        Some(rusqlite::ErrorCode::NotADatabase) => Error::invalid(NOT_A_JOURNAL),
        _ => failed(error),
    }
}

impl Store {
    pub(super) fn open(path: &Path, create: bool) -> Result<Self> {
        // SQLite takes "", ":memory:" and "file:" for something other than a file's name.
        let path = std::path::absolute(path).map_err(failed)?;
        let mut flags = OpenFlags::SQLITE_OPEN_READ_WRITE;
        flags.set(OpenFlags::SQLITE_OPEN_CREATE, create);
        let connection = Connection::open_with_flags(&path, flags).map_err(sql)?;
        // With no write-ahead log, the one file holds all that was committed, even after a crash.
        let settings =
            "PRAGMA synchronous = EXTRA; PRAGMA fullfsync = ON; PRAGMA secure_delete = ON";
        connection.execute_batch(settings).map_err(sql)?;
        check_schema(&connection, create)?;
        let salt = connection.query_row("SELECT bytes FROM salt", [], |row| row.get(0));
        Ok(Self {
            salt: salt.map_err(sql)?,
            path: path.canonicalize().map_err(failed)?,
            connection,
        })
    }

    /// Short enough to fit very many contents, and long enough to catch a mistake.
    pub(super) fn fingerprint(
        &self,
        id: &str,
        content: impl FnOnce(&mut dyn FnMut(&[u8])),
    ) -> [u8; 4] {
        let mut hash = Sha256::new_with_prefix(&self.salt);
        hash.update(id);
        hash.update([0]);
        content(&mut |bytes| hash.update(bytes));
        let [a, b, c, d, ..]: [u8; 32] = hash.finalize().into();
        [a, b, c, d]
    }

    pub(super) fn lock(&self, machine: &str) -> Result<Lock> {
        let add = "INSERT OR IGNORE INTO machines (name) VALUES (?)";
        self.connection.execute(add, [machine]).map_err(sql)?;
        let find = "SELECT number FROM machines WHERE name = ?";
        let number = self.connection.query_row(find, [machine], |row| row.get(0));
        let (number, mut path): (i64, _) = (number.map_err(sql)?, self.path.clone());
        path.as_mut_os_string().push(format!("-lock{number}"));
        // Windows cannot lock a file that is open only to append.
        let file = File::options()
            .read(true)
            .append(true)
            .create(true)
            .open(path);
        let file = file.map_err(failed)?;
        match file.try_lock() {
            Ok(()) => Ok(Lock(file)),
            Err(TryLockError::Error(error)) => Err(failed(error)),
            Err(TryLockError::WouldBlock) => Err(Error::journal(format_args!(
                "another program is at work on {machine:?} with this journal"
            ))
            .with_remedy("try again once it has finished")),
        }
    }

    /// Keeps other programs from writing between the reads and the writes of `work`.
    pub(super) fn atomically<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        atomically(&self.connection, work)
    }

    pub(super) fn get(&self, id: &str) -> Result<Option<Entry>> {
        Ok(self.select("WHERE id = ?", [id])?.pop())
    }

    pub(super) fn all(&self) -> Result<Vec<Entry>> {
        self.select("ORDER BY rowid", [])
    }

    pub(super) fn unfinished(&self) -> Result<Vec<Entry>> {
        // Word for word as in the index, so that the cost does not grow with the journal.
        let filter = "WHERE phase IN ('waiting', 'encoding', 'committed', 'revoked', 'changing')";
        self.select(filter, [])
    }

    fn select(&self, filter: &str, parameters: impl Params) -> Result<Vec<Entry>> {
        let text = format!("SELECT * FROM entries {filter}");
        let mut statement = self.connection.prepare_cached(&text).map_err(sql)?;
        let rows = statement.query_map(parameters, read_entry).map_err(sql)?;
        rows.map(|entry| entry.map_err(sql)).collect()
    }

    pub(super) fn put(&self, entry: &Entry) -> Result<()> {
        let text = "INSERT INTO entries
            VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, strftime('%FT%TZ'), strftime('%FT%TZ'))
            ON CONFLICT DO UPDATE SET
            (block, fingerprint, machine, phase, card, uid, balance_before, balance_after, updated)
            = (?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, excluded.updated)";
        let (before, after) = entry.balances.unzip();
        let values = params![
            entry.id,
            entry.block,
            entry.fingerprint,
            entry.machine,
            entry.phase.name(),
            entry.card.map(CardFate::name),
            entry.uid.as_ref().map(Uid::as_bytes),
            before,
            after,
        ];
        let mut statement = self.connection.prepare_cached(text).map_err(sql)?;
        statement.execute(values).map(drop).map_err(sql)
    }

    pub(super) fn add_binned(&self, id: &str, uid: Option<Uid>) -> Result<()> {
        self.atomically(|| {
            let schema = include_str!("binned.sql");
            self.connection.execute_batch(schema).map_err(sql)?;
            let values = params![id, uid.as_ref().map(Uid::as_bytes)];
            let add = "INSERT INTO binned VALUES (?, ?)";
            self.connection.execute(add, values).map(drop).map_err(sql)
        })
    }

    pub(super) fn binned(&self, id: &str) -> Result<Vec<Option<Uid>>> {
        if !self.connection.table_exists(None, "binned").map_err(sql)? {
            return Ok(Vec::new());
        }
        let text = "SELECT uid FROM binned WHERE id = ? ORDER BY rowid";
        let mut statement = self.connection.prepare_cached(text).map_err(sql)?;
        let rows = statement.query_map([id], read_uid).map_err(sql)?;
        rows.map(|uid| uid.map_err(sql)).collect()
    }
}

fn atomically<T>(connection: &Connection, work: impl FnOnce() -> Result<T>) -> Result<T> {
    let transaction = Transaction::new_unchecked(connection, TransactionBehavior::Immediate);
    let (transaction, result) = (transaction.map_err(sql)?, work()?);
    transaction.commit().map(|()| result).map_err(sql)
}

fn check_schema(connection: &Connection, create: bool) -> Result<()> {
    let header = || {
        let query = "SELECT *, (SELECT count(*) FROM sqlite_schema)
            FROM pragma_application_id, pragma_user_version";
        let header = connection.query_row(query, [], |row| <(i32, i32, i64)>::try_from(row));
        header.map_err(sql)
    };
    if create && header()? == (0, 0, 0) {
        atomically(connection, || {
            if header()? != (0, 0, 0) {
                return Ok(());
            }
            let schema = include_str!("schema.sql");
            let text = format!(
                "{schema} PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {VERSION}"
            );
            connection.execute_batch(&text).map_err(sql)
        })?;
    }
    match header()? {
        (APPLICATION_ID, VERSION, _) => Ok(()),
        (APPLICATION_ID, version, _) if version > VERSION => Err(Error::invalid(format_args!(
            "the journal is of version {version}, and this release reads version {VERSION}; use a newer cardpath"
        ))),
        _ => Err(Error::invalid(NOT_A_JOURNAL)),
    }
}

fn read_uid(row: &Row<'_>) -> rusqlite::Result<Option<Uid>> {
    let bytes: Option<Vec<u8>> = row.get("uid")?;
    Ok(bytes.and_then(|bytes| Uid::new(&bytes).ok()))
}

fn read_entry(row: &Row<'_>) -> rusqlite::Result<Entry> {
    use CardFate::{Captured, Collected, Dropped, Presented, Stranded, Taken, TakenOrCaptured};
    let fates = [
        Presented,
        Dropped,
        Taken,
        Captured,
        TakenOrCaptured,
        Stranded,
        Collected,
    ];
    let (phase, card): (String, Option<String>) = (row.get("phase")?, row.get("card")?);
    let before: Option<i32> = row.get("balance_before")?;
    Ok(Entry {
        id: row.get("id")?,
        block: row.get("block")?,
        fingerprint: row.get("fingerprint")?,
        machine: row.get("machine")?,
        // A phase that makes no sense must not let the ID run again.
        phase: Phase::from_name(&phase).unwrap_or(Phase::Ended(crate::Outcome::Unknown)),
        card: (fates.into_iter()).find(|fate| card.as_deref() == Some(fate.name())),
        uid: read_uid(row)?,
        balances: before.zip(row.get("balance_after")?),
        started: row.get("started")?,
        updated: row.get("updated")?,
    })
}
