//! Finds the calling thread's state without `__tls_get_addr`, which would cost a lock in libpicv.so
//! a third more.
//!
//! A TLS descriptor takes five instructions if the library was loaded with the program, and, unlike
//! the initial-exec model, never makes dlopen() fail. Stable Rust uses them on other architectures
//! but not on x86-64, so there one word of thread-local storage is made by hand.

pub(crate) use arch::{keep, kept};

#[cfg(all(target_arch = "x86_64", target_pointer_width = "64"))]
mod arch {
    use std::arch::{asm, global_asm};
    use std::mem::transmute;

    use picv::raw::Caller;

    global_asm!(
        ".pushsection .tbss.picv_caller, \"awT\", @nobits",
        ".globl picv_caller",
        ".hidden picv_caller",
        ".balign 8",
        "picv_caller: .zero 8",
        ".popsection",
        options(att_syntax)
    );

    /// The caller, once it has called [`keep`]. `spared` comes back as it was, and need not be saved.
    #[inline(always)]
    pub(crate) fn kept<T>(mut spared: *mut T) -> (*mut T, Option<Caller>) {
        let (offset, word): (isize, *const ());
        // SAFETY: this is the ABI's sequence for a descriptor, whose function keeps every integer
        // register. The word is null or this thread's own `Caller`.
        unsafe {
            // LLVM may put off the prologue, and with it the stack's alignment, until after the
            // call. This leaves it only registers that it must first save.
            asm!(
                "/* {} */", out(reg) _, inout("rdi") spared,
                out("rax") _, out("rcx") _, out("rdx") _, out("rsi") _,
                out("r8") _, out("r9") _, out("r10") _, out("r11") _,
            );
            asm!(
                "lea picv_caller@tlsdesc(%rip), %rax",
                "call *picv_caller@tlscall(%rax)",
                out("rax") offset,
                inout("rdi") spared,
                // Before glibc 2.40 it may change vector registers.
                clobber_abi("C"),
                options(att_syntax)
            );
            // On its own, it can load into a register that survives calls.
            asm!(
                "mov %fs:({}), {}", in(reg) offset, lateout(reg) word,
                options(att_syntax, nostack, readonly, preserves_flags)
            );
            (spared, transmute::<*const (), Option<Caller>>(word))
        }
    }

    pub(crate) fn keep() {
        // SAFETY: as in `kept`.
        unsafe {
            asm!(
                "lea picv_caller@tlsdesc(%rip), %rax",
                "call *picv_caller@tlscall(%rax)",
                "mov %rdi, %fs:(%rax)",
                in("rdi") transmute::<Caller, *const ()>(Caller::current()),
                clobber_abi("C"),
                options(att_syntax)
            );
        }
    }
}

#[cfg(not(all(target_arch = "x86_64", target_pointer_width = "64")))]
mod arch {
    use picv::raw::Caller;

    #[inline(always)]
    pub(crate) fn kept<T>(spared: *mut T) -> (*mut T, Option<Caller>) {
        (spared, Some(Caller::current()))
    }

    pub(crate) fn keep() {}
}
