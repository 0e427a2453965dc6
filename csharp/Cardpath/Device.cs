using System;
using System.Collections.Generic;
using System.Linq;
using System.Threading;

namespace Cardpath
{
    /// <summary>
    /// What dispensers and readers share. Threads may share one, and their calls take turns.
    /// A key is "a:HEX" or "b:HEX", and null is the factory's key A.
    /// </summary>
    public abstract class Device : IDisposable
    {
        private int isWatched;

        internal Device(string address, OpenOptions options, string model)
        {
            if (address == null) throw new ArgumentNullException(nameof(address));
            options = options ?? new OpenOptions();
            Native = Native.Open(address, Fields.Pairs(
                "model", options.Model ?? model, "baud", options.Baud, "timeout", options.Timeout, "strict", options.Strict,
                "journal", options.Journal, "trace", options.Trace, "trace_unmasked", options.TraceUnmasked));
        }

        /// <summary>Is raised for each change after <see cref="Watch"/>, on a background thread.</summary>
        public event EventHandler<DeviceEventArgs> Changed;

        /// <summary>The model that it is driven as, such as "cim1000".</summary>
        public string Model => Native.Model;

        internal Native Native { get; }

        /// <summary>Lists the serial ports and USB readers, and opens none.</summary>
        public static IReadOnlyList<Candidate> List()
        {
            var fields = Native.List();
            return Enumerable.Range(0, fields.Number("count").Value).Select(at => new Candidate(fields, Fields.Text(at))).ToList();
        }

        /// <summary>Starts raising <see cref="Changed"/>, also during operations, until the device is disposed.</summary>
        public void Watch()
        {
            Call("watch", CancellationToken.None);
            if (Interlocked.Exchange(ref isWatched, 1) == 0) new Thread(RaiseEvents) { IsBackground = true }.Start();
        }

        /// <summary>Closes the port, once a running operation has ended. No card is moved.</summary>
        public void Dispose()
        {
            try
            {
                Call("close", CancellationToken.None);
            }
            catch (ObjectDisposedException)
            {
                return;
            }
            Native.Dispose();
        }

        /// <summary>Reads the device's name and firmware version.</summary>
        public DeviceInfo ReadInfo(CancellationToken token = default(CancellationToken)) =>
            new DeviceInfo(Call("info", token));

        /// <summary>Reads where the card is, and how full the stacker is.</summary>
        public Status ReadStatus(CancellationToken token = default(CancellationToken)) =>
            new Status(Call("status", token));

        /// <summary>Says how many cards the bin holds now, and at how many it is full.</summary>
        public void SetBin(int cards, int? capacity = null, CancellationToken token = default(CancellationToken)) =>
            Call("set_bin", token, "cards", cards, "capacity", capacity);

        /// <summary>Puts the card at the front.</summary>
        public void Eject(CancellationToken token = default(CancellationToken)) =>
            Call("eject", token);

        /// <summary>Sends the card to the bin.</summary>
        public void Capture(CancellationToken token = default(CancellationToken)) =>
            Call("capture", token);

        /// <summary>Ejects the card, captures it if it is not taken in time, and returns its fate.</summary>
        public string HandOver(TimeSpan wait, CancellationToken token = default(CancellationToken)) =>
            Call("hand_over", token, "wait", wait)["card"];

        /// <summary>Deals with a card that an earlier run left inside, and returns its fate or null.</summary>
        public string Clear(Leftover leftover, CancellationToken token = default(CancellationToken)) =>
            Call("clear", token, "leftover", leftover)["card"];

        /// <summary>Reads the tracks.</summary>
        public CardReport ReadTracks(CancellationToken token = default(CancellationToken)) =>
            new CardReport(Call("read_tracks", token));

        /// <summary>Reads the UID of a contactless card.</summary>
        public byte[] ReadUid(CancellationToken token = default(CancellationToken)) =>
            Call("uid", token).Bytes("uid");

        /// <summary>Reads one block of a MIFARE Classic card.</summary>
        public byte[] ReadBlock(int block, string key = null, CancellationToken token = default(CancellationToken)) =>
            Call("read_block", token, "block", block, "key", key).Bytes("data");

        /// <summary>Writes a data block, and reads it back.</summary>
        public void WriteBlock(int block, byte[] data, string key = null, CancellationToken token = default(CancellationToken)) =>
            Call("write_block", token, "block", block, "data", data, "key", key);

        /// <summary>Makes a block a value block.</summary>
        public void WriteValue(int block, int value, string key = null, CancellationToken token = default(CancellationToken)) =>
            Call("write_value", token, "block", block, "value", value, "key", key);

        /// <summary>Reads a value block.</summary>
        public int Balance(int block, string key = null, CancellationToken token = default(CancellationToken)) =>
            Call("balance", token, "block", block, "key", key).Number("balance").Value;

        /// <summary>Adds to a value block exactly once.</summary>
        public Receipt Credit(int block, int amount, TransactionOptions options = null, CancellationToken token = default(CancellationToken)) =>
            Transact("credit", block, amount, options, token);

        /// <summary>Subtracts from a value block exactly once.</summary>
        public Receipt Debit(int block, int amount, TransactionOptions options = null, CancellationToken token = default(CancellationToken)) =>
            Transact("debit", block, amount, options, token);

        /// <summary>Resets the card's chip, and returns its ATR.</summary>
        public byte[] ResetChip(CancellationToken token = default(CancellationToken)) =>
            Call("reset_chip", token).Bytes("atr");

        /// <summary>Sends an APDU, and returns the whole response with its status word.</summary>
        public byte[] Transmit(byte[] apdu, CancellationToken token = default(CancellationToken)) =>
            Call("transmit", token, "apdu", apdu).Bytes("data");

        /// <summary>Sends an APDU that does no harm if it runs twice, and again after a fault of the line.</summary>
        public byte[] TransmitRepeatable(byte[] apdu, CancellationToken token = default(CancellationToken)) =>
            Call("transmit", token, "apdu", apdu, "repeatable", true).Bytes("data");

        /// <summary>Runs any command of the device's protocol, such as "C11".</summary>
        public RawReply Raw(string code, byte[] data = null, CancellationToken token = default(CancellationToken)) =>
            new RawReply(Call("raw", token, "code", code, "data", data));

        /// <summary>Replaces a simulator's faults: the number of one message to lose, and rates such as "drop".</summary>
        public void SetFaults(long seed = 0, long? lose = null, IReadOnlyDictionary<string, double> rates = null)
        {
            var named = rates?.SelectMany(rate => Fields.Pairs(rate.Key, rate.Value)) ?? Enumerable.Empty<string>();
            Native.Call("faults", Fields.Pairs("seed", seed, "lose", lose).Concat(named), null, CancellationToken.None);
        }

        internal Fields Call(string operation, CancellationToken token, params object[] arguments) =>
            Native.Call(operation, Fields.Pairs(arguments), null, token);

        private Receipt Transact(string operation, int block, int amount, TransactionOptions options, CancellationToken token) =>
            new Receipt(Call(
                operation, token, "block", block, "amount", amount, "key", options?.Key, "id", options?.Id,
                "expect_balance", options?.ExpectBalance, "expect_uid", options?.ExpectUid));

        private void RaiseEvents()
        {
            while (true)
            {
                Fields fields;
                try
                {
                    fields = Call("next_event", CancellationToken.None);
                }
                catch (Exception closed) when (closed is InvalidInputException || closed is ObjectDisposedException)
                {
                    return;
                }
                Changed?.Invoke(this, new DeviceEventArgs(fields));
            }
        }
    }
}
