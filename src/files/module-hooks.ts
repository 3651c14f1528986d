// Node has two kinds of module hooks: on a thread of their own, and in the thread that imports. This serves both.
import nodeModule, {
  type LoadFnOutput,
  type LoadHookContext,
  type ResolveFnOutput,
  type ResolveHook,
  type ResolveHookContext,
} from 'node:module';

/** How an import is resolved differently from Node's own way. */
export interface Detour {
  readonly specifier?: string;
  readonly parentURL?: string;
  /** Gives the URL to use for the one that Node found. */
  readonly urlOf?: (found: string) => string;
  readonly errorOf?: (error: unknown) => unknown;
}

export type Router = (specifier: string, parentURL: string | undefined) => Detour | undefined;

type Hook<Context, Result> = (
  subject: string,
  context: Context,
  next: (subject: string, context: Context) => Result,
) => Result;

/** The types that Scribe is built with are those of Node 20. */
interface WithHooks {
  registerHooks(hooks: {
    resolve: Hook<ResolveHookContext, ResolveFnOutput>;
    load?: Hook<LoadHookContext, LoadFnOutput>;
  }): void;
}

/** From Node 24 on, the main thread sleeps while another thread's hooks run, so they could never ask it for anything. */
export const HOOKS_RUN_IN_THREAD = Number.parseInt(process.versions.node, 10) >= 24;

/** The hook for `register`. */
export function resolveOffThread(router: Router): ResolveHook {
  return async (specifier, context, next) => {
    const detour = router(specifier, context.parentURL);
    if (!detour) return next(specifier, context);
    try {
      return arrive(detour, await next(...depart(detour, specifier, context)));
    } catch (error) {
      throw detour.errorOf?.(error) ?? error;
    }
  };
}

/** Like the other kind, these leave `require` alone. `load` gives undefined for what Node is to load. */
export function hookInThread(router: Router, load?: (url: string) => LoadFnOutput | undefined): void {
  const isImport = ({ conditions }: { conditions?: string[] }): boolean => new Set(conditions).has('import');
  (nodeModule as unknown as WithHooks).registerHooks({
    resolve: (specifier, context, next) => {
      const detour = isImport(context) ? router(specifier, context.parentURL) : undefined;
      if (!detour) return next(specifier, context);
      try {
        return arrive(detour, next(...depart(detour, specifier, context)));
      } catch (error) {
        throw detour.errorOf?.(error) ?? error;
      }
    },
    load: load && ((url, context, next) => (isImport(context) && load(url)) || next(url, context)),
  });
}

function depart(detour: Detour, specifier: string, context: ResolveHookContext): [string, ResolveHookContext] {
  return [detour.specifier ?? specifier, { ...context, parentURL: detour.parentURL ?? context.parentURL }];
}

function arrive({ urlOf }: Detour, resolved: ResolveFnOutput): ResolveFnOutput {
  return urlOf ? { ...resolved, url: urlOf(resolved.url) } : resolved;
}
