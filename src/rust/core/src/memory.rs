//! Running out of memory as a failure like any other.
//!
//! Rust aborts the process when an ordinary allocation fails. So a job first asks for room in
//! proportion to its inputs, and asks again wherever a buffer may outgrow them. A refusal unwinds
//! with [`Error::OutOfMemory`] as its payload, which spares every kernel a `Result`.

use crate::Error;

/// Room kept free for the small allocations that follow a large one, on any thread.
const SLACK: usize = 32 << 20;
/// Requests below this come out of that slack.
const SMALL: usize = 1 << 18;

/// Ends the job with this error, freeing all that it holds.
pub fn give_up(error: Error) -> ! {
    std::panic::resume_unwind(Box::new(error))
}

/// Gives up unless the system would grant so many bytes now.
pub fn check_room(bytes: usize) {
    if bytes >= SMALL {
        let mut probe = Vec::<u8>::new();
        if probe
            .try_reserve_exact(bytes.saturating_add(SLACK))
            .is_err()
        {
            give_up(Error::OutOfMemory);
        }
        std::hint::black_box(&probe);
    }
}

/// Lengthens `values` to `length` with copies of `value`, or gives up.
pub fn grow<T: Clone>(values: &mut Vec<T>, length: usize, value: T) {
    check_room(length.saturating_mul(size_of::<T>()));
    // Another thread may have taken the room since.
    if values.try_reserve_exact(length - values.len()).is_err() {
        give_up(Error::OutOfMemory);
    }
    values.resize(length, value);
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::panic::catch_unwind;

    #[test]
    fn an_impossible_request_unwinds_with_its_error() {
        let payload = catch_unwind(|| grow(&mut Vec::new(), 1 << 59, 0.0)).unwrap_err();
        assert_eq!(payload.downcast_ref(), Some(&Error::OutOfMemory));
    }
}
