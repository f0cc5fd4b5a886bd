// Opens what packing.py wrote.

async function unpack(packed) {
  const binary = atob(packed);
  const squeezed = new Uint8Array(binary.length);
  for (let i = 0; i < binary.length; i++) squeezed[i] = binary.charCodeAt(i);
  const stream = new Response(squeezed).body.pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const textEnd = bytes.indexOf(0);
  const arrays = bytes.subarray(textEnd + 1);
  return JSON.parse(new TextDecoder().decode(bytes.subarray(0, textEnd)), (_, value) => {
    if (value?.$numbers) return unpackNumbers(arrays, ...value.$numbers);
    if (value?.$texts) return Array.from(value.rows, (row) => value.$texts[row]);
    return value;
  });
}

function unpackNumbers(bytes, start, count, width, steps) {
  const numbers = new Float64Array(count);
  let whole = 0;
  for (let i = 0; i < count; i++) {
    let folded = 0;
    for (let byte = width - 1; byte >= 0; byte--) {
      folded = folded * 256 + bytes[start + byte * count + i];
    }
    whole += folded & 1 ? -(folded + 1) / 2 : folded / 2;
    numbers[i] = whole / steps;
  }
  return numbers;
}
