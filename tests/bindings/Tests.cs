using System;
using System.Collections.Concurrent;
using System.Collections.Generic;
using System.Globalization;
using System.Linq;
using System.Runtime.CompilerServices;
using System.Threading;
using Cardpath;

/// <summary>Tests of the C# package. They run in an empty folder.</summary>
internal static class Tests
{
    private static readonly Job Ticket = new Job().ReadUid().Track(2, "1=2").Value(4, 500);

    private static void Main()
    {
        // Its decimal comma must not reach the library.
        CultureInfo.CurrentCulture = new CultureInfo("de-DE");
        using (var machine = Dispenser.Open("sim:cim1000", new OpenOptions { Journal = "Zoë.journal" }))
        {
            Hooks(machine);
            Operations(machine);
            Errors(machine);
        }
        Check(System.IO.File.Exists("Zoë.journal"));
        Reading();
        EventsAndCancelling();
        Console.WriteLine("the C# package holds");
    }

    private static void Check(bool holds, [CallerLineNumber] int line = 0)
    {
        if (!holds) throw new InvalidOperationException(FormattableString.Invariant($"FAILED: line {line}"));
    }

    private static T Thrown<T>(Action action) where T : Exception
    {
        try
        {
            action();
        }
        catch (T exception)
        {
            return exception;
        }
        throw new InvalidOperationException("FAILED: no " + typeof(T).Name);
    }

    private static void Hooks(Dispenser machine)
    {
        var vetoed = Thrown<RefusedException>(() => machine.Issue(Ticket, hooks: new IssueHooks { Commit = _ => machine.Eject() }));
        Check(vetoed.Card == "captured" && vetoed.InnerException is InvalidInputException);

        byte[] committed = null;
        var hooks = new IssueHooks { Personalize = uid => new Job().Value(5, uid[0]), Commit = uid => committed = uid };
        var issued = machine.Issue(Ticket, "guest", hooks);
        Check(!issued.Repeated && issued.Uid.SequenceEqual(committed) && machine.Balance(5) == committed[0]);
        Check(machine.Issue(Ticket, "guest").Repeated);
    }

    private static void Operations(Dispenser machine)
    {
        var sale = new TransactionOptions { Id = "sale", ExpectBalance = 500, ExpectUid = machine.ReadUid() };
        Check(machine.Debit(4, 100, sale).Balance == 400 && machine.Debit(4, 100, sale).Repeated);
        machine.WriteValue(4, -5);
        Check(machine.Credit(4, 6).BalanceBefore == -5);
        var data = Enumerable.Range(240, 16).Select(each => (byte)each).ToArray();
        machine.WriteBlock(6, data);
        Check(machine.ReadBlock(6).SequenceEqual(data));
        machine.Move(Position.Mag);
        machine.WriteTrack(1, "A");
        Check(machine.ReadTracks().Track1 == "A");
        machine.SetBin(0, 1);
        Check(machine.HandOver(TimeSpan.FromSeconds(0.5)) == "captured" && machine.ReadStatus().BinFull);
    }

    private static void Errors(Dispenser machine)
    {
        Check(Thrown<RefusedException>(() => machine.Balance(4)).Trouble == "no-card");
        Check(Thrown<InvalidInputException>(() => machine.Debit(4, -1)).Message.Contains("amount"));
        Check(Thrown<InvalidInputException>(() => machine.Issue(new Job().Track(2, "1\02"))).Message.Contains("NUL"));
        Check(Thrown<InvalidInputException>(() => Dispenser.Open("sim:crt310")).Message.Contains("reader"));
        machine.SetFaults(rates: new Dictionary<string, double> { ["not_held"] = 1 });
        Check(Thrown<RefusedException>(() => machine.Issue(new Job().Track(2, "1").Tries(2))).Binned.Count == 2);
        machine.SetFaults(rates: new Dictionary<string, double> { ["drop"] = 1 });
        Thrown<UnknownOutcomeException>(() => machine.Raw("C31", new byte[] { 0, 3 }));
        machine.Dispose();
        Thrown<ObjectDisposedException>(() => machine.Eject());
    }

    private static void Reading()
    {
        using (var reader = Reader.Open("sim:crt310"))
        {
            reader.Accept();
            Check(reader.ResetChip()[0] == 0x3B && reader.Transmit(new byte[] { 0, 0xA4, 0, 0x0C })[0] == 0x90);
            // A probe of four messages comes before the APDU.
            reader.SetFaults(lose: 4);
            Check(reader.TransmitRepeatable(new byte[] { 0, 0xA4, 0, 0x0C })[0] == 0x90);
        }
        using (var reader = Reader.Open("sim:crt310")) Check(reader.Read().Track2 == "1234567890=2512");
    }

    private static void EventsAndCancelling()
    {
        var changes = new ConcurrentQueue<string>();
        using (var source = new CancellationTokenSource())
        using (var machine = Dispenser.Open("sim:cim1000:realtime"))
        {
            machine.Changed += (_, change) =>
            {
                changes.Enqueue(change.Change);
                if (change.Change == "presented") source.Cancel();
            };
            machine.Watch();
            // Without the event and the cancel, the simulated customer would take the card.
            var issued = machine.Issue(new Job().HandOver(TimeSpan.FromMinutes(1)), token: source.Token);
            Check(issued.Card == "presented" && changes.Contains("presented"));
            Check(Thrown<NotRunException>(() => machine.Capture(source.Token)).Cancelled);
        }
    }
}
