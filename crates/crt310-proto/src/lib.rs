//! Sans-IO protocol of the Creator CRT-310 motorized card reader.
