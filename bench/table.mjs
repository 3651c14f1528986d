/** Prints rows of cells as a Markdown table, whose first row is its head. */
export function printTable(rows) {
  const widths = rows[0].map((_, column) => Math.max(3, ...rows.map((row) => String(row[column]).length)));
  const [head, ...body] = rows.map((row) => row.map((cell, column) => String(cell).padEnd(widths[column])));
  const lines = [head, widths.map((width) => '-'.repeat(width)), ...body].map((cells) => `| ${cells.join(' | ')} |`);
  console.log(`\n${lines.join('\n')}\n`);
}

/** With three significant digits, or as a whole number from 100. */
export function showNumber(value) {
  return (value >= 100 ? Math.round(value) : Number(value.toPrecision(3))).toLocaleString('en');
}
