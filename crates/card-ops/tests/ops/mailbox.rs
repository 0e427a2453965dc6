//! What a caller's own loop gives to an operation, and is asked for.

use std::pin::pin;

use card_core::{AsyncTransport, Instant, TransportError};
use card_ops::Mailbox;

const NOW: Instant = Instant::from_millis(1);
const DEADLINE: Instant = Instant::from_millis(9);

async fn read(mut mailbox: &Mailbox, mut wanted: usize) -> Result<(), TransportError> {
    while wanted > 0 {
        wanted -= mailbox.read(&mut [0; 64], DEADLINE).await?;
    }
    Ok(())
}

#[test]
fn input_that_is_longer_than_the_inbox_arrives_whole() {
    let mailbox = Mailbox::new();
    let reading = pin!(read(&mailbox, 1500));
    let mut operation = mailbox.start(NOW, reading);
    assert!(operation.poll_transmit(NOW).is_none());
    assert_eq!(operation.poll_timeout(), Some(DEADLINE));
    assert!(
        format!("{mailbox:?} {operation:?}").starts_with("Mailbox { .. } Operation { due: Some(")
    );

    operation.handle_input(NOW, &[0]);
    operation.handle_input(NOW, &[0; 1499]);
    assert_eq!(operation.poll_timeout(), Some(NOW));
    assert!(operation.poll_transmit(NOW).is_none());
    assert_eq!(operation.poll_event(), Some(Ok(())));
}

#[test]
fn a_failure_of_the_transport_reaches_the_operation() {
    let mailbox = Mailbox::new();
    let reading = pin!(read(&mailbox, 1));
    let mut operation = mailbox.start(NOW, reading);
    assert!(operation.poll_transmit(NOW).is_none());
    operation.handle_transport_error(TransportError::Disconnected);
    assert!(operation.poll_transmit(NOW).is_none());
    assert_eq!(
        operation.poll_event(),
        Some(Err(TransportError::Disconnected))
    );
}
