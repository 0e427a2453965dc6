using System;
using System.Collections.Generic;

namespace Cardpath
{
    /// <summary>An operation that is not done. What is not known of it is null.</summary>
    public abstract class CardpathException : Exception
    {
        internal CardpathException(Fields fields, Exception cause) : base(fields["message"], cause)
        {
            Code = fields["code"];
            Remedy = fields["remedy"];
            Trouble = fields["trouble"];
            Card = fields["card"];
            Uid = fields.Bytes("uid");
            Binned = fields.BytesList("binned");
            BalanceBefore = fields.Number("balance_before");
            ReplyData = fields.Bytes("data");
            Cancelled = fields.Flag("cancelled");
        }

        /// <summary>The device's own error code.</summary>
        public string Code { get; }

        /// <summary>What to do or to check.</summary>
        public string Remedy { get; }

        /// <summary>The kind of trouble, such as "jam" or "stacker-empty".</summary>
        public string Trouble { get; }

        /// <summary>Where the card went, such as "captured".</summary>
        public string Card { get; }

        /// <summary>The card's UID, if it was read.</summary>
        public byte[] Uid { get; }

        /// <summary>The UID of each card that an issue's tries sent to the bin; null for one that was not read.</summary>
        public IReadOnlyList<byte[]> Binned { get; }

        /// <summary>The balance before a credit or a debit.</summary>
        public int? BalanceBefore { get; }

        /// <summary>The bytes that came with the device's refusal.</summary>
        public byte[] ReplyData { get; }

        /// <summary>Whether a cancellation token ended it.</summary>
        public bool Cancelled { get; }

        internal static CardpathException Of(int outcome, Fields fields, Exception cause)
        {
            switch (outcome)
            {
                case 1: return new RefusedException(fields, cause);
                case 2: return new InvalidInputException(fields, cause);
                case 3: return new NotRunException(fields, cause);
                default: return new UnknownOutcomeException(fields, cause);
            }
        }
    }

    /// <summary>The device or the card said no.</summary>
    public sealed class RefusedException : CardpathException
    {
        internal RefusedException(Fields fields, Exception cause) : base(fields, cause) { }
    }

    /// <summary>The input is bad.</summary>
    public sealed class InvalidInputException : CardpathException
    {
        internal InvalidInputException(Fields fields, Exception cause) : base(fields, cause) { }

        internal static InvalidInputException Because(string message) =>
            new InvalidInputException(new Fields { ["message"] = message }, null);
    }

    /// <summary>It provably changed nothing, and may be tried again.</summary>
    public sealed class NotRunException : CardpathException
    {
        internal NotRunException(Fields fields, Exception cause) : base(fields, cause) { }
    }

    /// <summary>It may have run, and must not be repeated blindly.</summary>
    public sealed class UnknownOutcomeException : CardpathException
    {
        internal UnknownOutcomeException(Fields fields, Exception cause) : base(fields, cause) { }
    }
}
