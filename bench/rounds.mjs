// Interleaved rounds. A machine's speed drifts, so a ratio is only ever taken within one round.
import { quantile } from './scratch.mjs';

/** Gives each contender's samples, one a round. `measure` is told of the first round, which only warms up. */
export async function interleave(contenders, rounds, measure) {
  const names = Object.keys(contenders);
  const samples = Object.fromEntries(names.map((name) => [name, []]));
  for (let round = 0; round <= rounds; round++) {
    for (const name of round % 2 === 0 ? names : names.toReversed()) {
      const sample = await measure(contenders[name], round === 0);
      if (round > 0) samples[name].push(sample);
    }
  }
  return samples;
}

export function median(samples, figure) {
  return quantile(
    samples.map((sample) => sample[figure]),
    0.5,
  );
}

/** One contender's throughput over another's: the median of the rounds, and their range. */
export function ratio(samples, reference) {
  const ratios = samples.map(({ rate }, round) => rate / reference[round].rate);
  return { median: quantile(ratios, 0.5), least: Math.min(...ratios), most: Math.max(...ratios) };
}

export function showRatio({ median, least, most }) {
  return `${median.toFixed(2)} (${least.toFixed(2)} to ${most.toFixed(2)})`;
}
