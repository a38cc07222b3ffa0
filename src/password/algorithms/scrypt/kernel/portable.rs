//! Salsa20/8 from the `salsa20` crate, for any processor.

use salsa20::SalsaCore;
use salsa20::cipher::StreamCipherCore;
use salsa20::cipher::consts::U4;

use super::{Romix, Scrypt, derive, romix};
use crate::password::algorithms::kernels::Kernel;

/// Words of little-endian bytes, whatever the processor's order.
type Line = [u32; 16];

pub(super) const KERNEL: Kernel<Scrypt> = Kernel {
    name: "portable",
    batch_size: 1,
    derive: |settings, inputs, workspace| {
        let alone: Romix = |all| romix([&mut all[0]], xor, |[line]| [salsa(line)], |_| ());
        derive(settings, inputs, workspace, (1, alone))
    },
};

fn xor(mut x: Line, y: Line) -> Line {
    for (x, y) in x.iter_mut().zip(y) {
        *x ^= y;
    }
    x
}

fn salsa(line: Line) -> Line {
    let mut bytes = [0; 64];
    let mut core = SalsaCore::<U4>::from_raw_state(line.map(u32::from_le));
    core.write_keystream_block((&mut bytes).into());
    bytemuck::must_cast(bytes)
}
