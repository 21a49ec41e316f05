const std = @import("std");

pub fn addKernels(b: *std.Build, module: *std.Build.Module) void {
    _ = b;
    _ = module;
}
