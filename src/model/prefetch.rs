//! Asks the processor to load a value before it is needed.
//!
//! A large table does not fit in the cache, and each look-up then waits for memory. Asking for
//! several rows first makes those waits overlap.

/// The rows that are asked for together. More would push the first ones out again.
pub(crate) const PREFETCHED: usize = 32;

/// It changes nothing but the speed, and does nothing on other processors than x86-64.
#[inline(always)]
pub(crate) fn prefetch<T>(value: &T) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        use std::arch::x86_64::_MM_HINT_T0;
        const CACHE_LINE: usize = 64;
        let start = std::ptr::from_ref(value).cast::<i8>();
        for line in 0..size_of::<T>().div_ceil(CACHE_LINE) {
            sse._mm_prefetch::<_MM_HINT_T0>(start.wrapping_add(line * CACHE_LINE));
        }
        // A value that does not begin with a line reaches into one more.
        if size_of::<T>() > align_of::<T>() {
            sse._mm_prefetch::<_MM_HINT_T0>(start.wrapping_add(size_of::<T>() - 1));
        }
    }
    let _ = value;
}
