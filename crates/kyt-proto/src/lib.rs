//! Sans-IO protocol of KYTronics card issuing machines.
