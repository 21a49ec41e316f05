//! Which of the kernels' instructions this CPU has, and this operating system allows.

const std = @import("std");
const builtin = @import("builtin");

pub const Feature = enum { avx512, avx2, sha };
pub const Features = std.EnumSet(Feature);

pub fn detect() Features {
    return switch (builtin.cpu.arch) {
        .x86_64 => detectX86(),
        .aarch64 => .init(.{ .sha = hasArmSha2() }),
        else => .init(.{}),
    };
}

/// The bits are those of Intel's Software Developer's Manual, volume 2A, under CPUID.
fn detectX86() Features {
    if (cpuid(0).eax < 7) return .init(.{});
    const basic = cpuid(1).ecx;
    const extended = cpuid(7).ebx;

    const ssse3_sse41 = 1 << 9 | 1 << 19;
    const osxsave_avx = 1 << 27 | 1 << 28;
    const avx512f_avx512bw = 1 << 16 | 1 << 30;
    const saved = if (hasAll(basic, osxsave_avx)) savedRegisters() else 0;
    const avx2 = hasAll(saved, 0b110) and hasAll(extended, 1 << 5);
    return .init(.{
        .sha = hasAll(basic, ssse3_sse41) and hasAll(extended, 1 << 29),
        .avx2 = avx2,
        .avx512 = avx2 and hasAll(extended, avx512f_avx512bw) and savesAvx512(saved),
    });
}

fn savesAvx512(saved: u32) bool {
    // macOS turns these registers on at a thread's first use, so XCR0 does not show them yet.
    if (builtin.os.tag == .macos) return systemFlag("hw.optional.avx512bw");
    return hasAll(saved, 0b1110_0000);
}

fn hasArmSha2() bool {
    const hwcap_sha2 = 1 << 6;
    return switch (builtin.os.tag) {
        .linux => std.c.getauxval(std.elf.AT_HWCAP) & hwcap_sha2 != 0,
        .windows => std.os.windows.IsProcessorFeaturePresent(.ARM_V8_CRYPTO_INSTRUCTIONS_AVAILABLE),
        // Where the baseline has it, as on every arm64 Mac, there is nothing to ask.
        else => builtin.cpu.has(.aarch64, .sha2),
    };
}

fn hasAll(bits: u32, wanted: u32) bool {
    return bits & wanted == wanted;
}

fn systemFlag(name: [*:0]const u8) bool {
    var value: c_int = 0;
    var size: usize = @sizeOf(c_int);
    return std.c.sysctlbyname(name, &value, &size, null, 0) == 0 and value != 0;
}

fn cpuid(leaf: u32) struct { eax: u32, ebx: u32, ecx: u32 } {
    var eax: u32 = undefined;
    var ebx: u32 = undefined;
    var ecx: u32 = undefined;
    asm volatile ("cpuid"
        : [eax] "={eax}" (eax),
          [ebx] "={ebx}" (ebx),
          [ecx] "={ecx}" (ecx),
        : [leaf] "{eax}" (leaf),
          [subleaf] "{ecx}" (@as(u32, 0)),
        : .{ .edx = true });
    return .{ .eax = eax, .ebx = ebx, .ecx = ecx };
}

/// XCR0: the registers that the operating system keeps over a context switch.
fn savedRegisters() u32 {
    return asm volatile ("xgetbv"
        : [low] "={eax}" (-> u32),
        : [register] "{ecx}" (@as(u32, 0)),
        : .{ .edx = true });
}
