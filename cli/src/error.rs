//! Why a command stopped, and the exit status that says so.

use std::fmt::{self, Display};
use std::io;
use std::path::Path;

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug)]
pub enum Error {
    /// The arguments do not describe anything that can be done.
    Usage(String),
    Io(String),
}

impl Error {
    pub fn exit_status(&self) -> u8 {
        match self {
            Self::Usage(_) => 3,
            Self::Io(_) => 6,
        }
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Usage(message) | Self::Io(message)) = self;
        f.write_str(message)
    }
}

impl From<hierec::Error> for Error {
    fn from(error: hierec::Error) -> Self {
        match error {
            hierec::Error::NoMemory => Self::Io(error.to_string()),
            _ => Self::Usage(error.to_string()),
        }
    }
}

/// Returns an [`Error::Usage`] with a formatted message.
macro_rules! refuse {
    ($($message:tt)*) => {
        return Err($crate::error::Error::Usage(format!($($message)*)))
    };
}
pub(crate) use refuse;

pub trait Context<T> {
    /// Words a failure as "cannot VERB PATH: REASON".
    fn cannot(self, verb: &str, path: &Path) -> Result<T>;
}

impl<T> Context<T> for io::Result<T> {
    fn cannot(self, verb: &str, path: &Path) -> Result<T> {
        self.map_err(|reason| Error::Io(format!("cannot {verb} {}: {reason}", path.display())))
    }
}
