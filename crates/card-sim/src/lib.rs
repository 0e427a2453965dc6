//! Simulated card machines, cards and a faulty line, in virtual time.
