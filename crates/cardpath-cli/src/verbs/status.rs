//! `info` and `status`.

use cardpath::Result;

use crate::context::Context;

pub(super) fn info(context: &mut Context) -> Result<()> {
    let info = context.device()?.info()?;
    context.output.text("model", info.model);
    context.output.text("name", info.name);
    context.output.text("firmware", info.firmware);
    if let Some(number) = info.serial_number {
        context.output.text("serial_number", number);
    }
    Ok(())
}

pub(super) fn status(context: &mut Context) -> Result<()> {
    let status = context.device()?.status()?;
    context.output.text("card", status.card);
    if let Some(stacker) = status.stacker {
        context.output.text("stacker", stacker);
    }
    Ok(())
}
