using System;

namespace Cardpath
{
    /// <summary>How to open a device. What is null is found out, or left off.</summary>
    public sealed class OpenOptions
    {
        /// <summary>The model, such as "cim1000", which is trusted.</summary>
        public string Model { get; set; }

        /// <summary>The serial port's speed.</summary>
        public int? Baud { get; set; }

        /// <summary>The longest wait for one reply.</summary>
        public TimeSpan? Timeout { get; set; }

        /// <summary>Whether to trust no NAK. A damaged APDU then ends as unknown, and none runs twice.</summary>
        public bool Strict { get; set; }

        /// <summary>The path of the journal, which operations with an ID need.</summary>
        public string Journal { get; set; }

        /// <summary>The path of a trace to record.</summary>
        public string Trace { get; set; }

        /// <summary>Whether the trace shows card data and keys.</summary>
        public bool TraceUnmasked { get; set; }
    }

    /// <summary>A program's part in an issue. Each runs on the caller's thread, with the UID if the job reads it.</summary>
    public sealed class IssueHooks
    {
        /// <summary>Returns a further job for the card, or null. An exception bins the card.</summary>
        public Func<byte[], Job> Personalize { get; set; }

        /// <summary>Records a whole card before it is handed out. An exception bins the card.</summary>
        public Action<byte[]> Commit { get; set; }

        /// <summary>Takes a commit back, because the card could not be handed out.</summary>
        public Action<byte[]> Revoke { get; set; }
    }

    /// <summary>The options of a credit or a debit.</summary>
    public sealed class TransactionOptions
    {
        /// <summary>"a:HEX" or "b:HEX". Null is the factory's key A.</summary>
        public string Key { get; set; }

        /// <summary>An ID, for which the journal lets it run at most once.</summary>
        public string Id { get; set; }

        /// <summary>The balance that the card must hold before.</summary>
        public int? ExpectBalance { get; set; }

        /// <summary>The UID that the card must have.</summary>
        public byte[] ExpectUid { get; set; }
    }

    /// <summary>A place in a dispenser.</summary>
    public enum Position
    {
        /// <summary>The magnetic head.</summary>
        Mag,
        /// <summary>The contacts.</summary>
        Chip,
        /// <summary>The antenna.</summary>
        Rf,
        /// <summary>The feeder.</summary>
        Feeder,
        /// <summary>The printer.</summary>
        Printer,
    }

    /// <summary>What to do with a card that is found inside.</summary>
    public enum Leftover
    {
        /// <summary>Leave it, and refuse.</summary>
        Leave,
        /// <summary>Put it at the front.</summary>
        Eject,
        /// <summary>Send it to the bin.</summary>
        Capture,
    }
}
