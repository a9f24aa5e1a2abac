//! Measures the stack that a piece of work takes.

use std::ffi::c_void;
use std::mem::MaybeUninit;
use std::ptr::null_mut;

const PAINT: u8 = 0xC3;
const ROOM: usize = 1 << 20;

extern "C" fn enter(task: *mut c_void) -> *mut c_void {
    // SAFETY: `depth` passes its task, and leaves it alone until this thread is joined.
    let task = unsafe { &mut *task.cast::<&mut (dyn FnMut() + Send)>() };
    task();
    null_mut()
}

/// Runs `work` on a new thread whose stack is painted, and returns how many bytes below its caller it reached.
pub fn depth<T: Send>(work: impl FnOnce() -> T + Send) -> (T, usize) {
    let (mut work, mut result, mut top) = (Some(work), None, 0);
    let mut task: &mut (dyn FnMut() + Send) = &mut || {
        let marker = 0u8;
        top = std::hint::black_box(&raw const marker).addr();
        // The hidden pointer keeps the work's frame out of this one, and so below the marker.
        let call: &mut dyn FnMut() = &mut || result = work.take().map(|work| work());
        std::hint::black_box(call)();
    };
    let mut stack = vec![PAINT; ROOM + 64];
    let (mut attributes, mut thread) = (MaybeUninit::uninit(), MaybeUninit::uninit());
    // SAFETY: each call initialises what the next one reads. The aligned stack lies inside its vector, and that and the
    // task outlive the thread.
    unsafe {
        let base = stack.as_mut_ptr().add(stack.as_ptr().align_offset(64));
        assert_eq!(libc::pthread_attr_init(attributes.as_mut_ptr()), 0);
        assert_eq!(libc::pthread_attr_setstack(attributes.as_mut_ptr(), base.cast(), ROOM), 0);
        assert_eq!(libc::pthread_create(thread.as_mut_ptr(), attributes.as_ptr(), enter, (&raw mut task).cast()), 0);
        assert_eq!(libc::pthread_join(thread.assume_init(), null_mut()), 0);
        libc::pthread_attr_destroy(attributes.as_mut_ptr());
    }
    let lowest = stack.as_ptr().addr() + stack.iter().take_while(|&&byte| byte == PAINT).count();
    (result.unwrap(), top.saturating_sub(lowest))
}
