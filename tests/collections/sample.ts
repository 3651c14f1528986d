import { type Float, persist, type Serial, type Text } from 'scribeql';

type Sample = {
  id: Serial;
  whole: number;
  maybeWhole: number | null;
  otherWhole: number | null;
  double: Float;
  single: Float<4> | null;
  word: string;
  maybeWord: Text | null;
  kind: 'b' | 'a' | 'ab';
  flag: boolean;
  maybeFlag: boolean | null;
  at: Date;
  maybeAt: Date | null;
  tags: string[];
  meta: { size?: number | null; label?: string; list: number[]; inner?: { on: boolean } };
};

export const Samples = persist<Sample>().primaryKey('id');
