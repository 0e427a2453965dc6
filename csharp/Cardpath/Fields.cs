using System;
using System.Collections.Generic;
using System.Globalization;
using System.Linq;

namespace Cardpath
{
    /// <summary>Values to and from the named texts of the C library.</summary>
    internal sealed class Fields
    {
        private readonly Dictionary<string, string> values = new Dictionary<string, string>();

        internal string this[string name]
        {
            get => values.TryGetValue(name, out var value) ? value : null;
            set => values[name] = value;
        }

        internal bool Flag(string name) => this[name] == "true";

        internal int? Number(string name) =>
            this[name] == null ? (int?)null : int.Parse(this[name], CultureInfo.InvariantCulture);

        internal byte[] Bytes(string name) => this[name] == null ? null : FromHex(this[name]);

        /// <summary>Items between commas, of which an empty one is null.</summary>
        internal List<byte[]> BytesList(string name)
        {
            var items = this[name] == null ? new string[0] : this[name].Split(',');
            return items.Select(hex => hex.Length == 0 ? null : FromHex(hex)).ToList();
        }

        private static byte[] FromHex(string hex) =>
            Enumerable.Range(0, hex.Length / 2).Select(at => Convert.ToByte(hex.Substring(at * 2, 2), 16)).ToArray();

        /// <summary>Names and values in turn, as text, without the values that are null.</summary>
        internal static List<string> Pairs(params object[] items)
        {
            var texts = new List<string>();
            for (var at = 0; at < items.Length; at += 2)
            {
                if (items[at + 1] == null) continue;
                texts.Add(Text(items[at]));
                texts.Add(Text(items[at + 1]));
            }
            return texts;
        }

        internal static string Text(object value)
        {
            if (value is byte[] bytes) return BitConverter.ToString(bytes).Replace("-", string.Empty);
            if (value is TimeSpan time) return Text(time.TotalSeconds);
            if (value is bool || value is Enum) return value.ToString().ToLowerInvariant();
            return Convert.ToString(value, CultureInfo.InvariantCulture);
        }
    }
}
