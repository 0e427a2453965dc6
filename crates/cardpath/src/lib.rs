//! Drive KYTronics card issuing machines and CRT-310 card readers without running a command twice.
