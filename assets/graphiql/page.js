// Starts GraphiQL beneath a bar that says who is calling. Credentials are kept in that bar, and stored nowhere.
(async () => {
  document.body.insertAdjacentHTML(
    'afterbegin',
    `<form id="caller" autocomplete="off">
      <label>Admin secret <input name="secret" type="password" size="14"></label>
      <label hidden>Role <select name="actAs"></select></label>
      <label hidden>User id <input name="userId" size="8"></label>
      <output name="problem"></output>
      <select name="examples" aria-label="Examples"></select>
    </form>`,
  );
  const form = document.querySelector('#caller');
  const { secret, actAs, userId, problem, examples } = form.elements;
  const endpoint = location.origin + location.pathname;
  /** Starts the running subscription again, as whoever is now calling. */
  let resubscribe;

  const isActing = () => actAs.value !== '' && actAs.value !== 'admin';

  function callerHeaders() {
    return {
      ...(secret.value && { 'x-scribe-admin-secret': secret.value }),
      ...(isActing() && { 'x-scribe-role': actAs.value }),
      ...(isActing() && userId.value && { 'x-scribe-user-id': userId.value }),
    };
  }

  /** Those in GraphiQL's own editor win. */
  function allHeaders(typed) {
    const entries = Object.entries(typed ?? {}).map(([name, value]) => [name.toLowerCase(), value]);
    return { ...callerHeaders(), ...Object.fromEntries(entries) };
  }

  async function post(params, typed) {
    const headers = { 'content-type': 'application/json', ...allHeaders(typed) };
    return (await fetch(endpoint, { method: 'POST', headers, body: JSON.stringify(params) })).json();
  }

  /** Each has a socket of its own, because a socket's caller is fixed when it opens. */
  function subscribe(params, typed, observer) {
    let stop;
    const start = () => {
      const isRestart = stop !== undefined;
      stop?.();
      const client = graphqlWs.createClient({
        url: endpoint.replace(/^http/, 'ws'),
        connectionParams: { headers: allHeaders(typed) },
      });
      let isCurrent = true;
      const end = (last) => {
        if (!isCurrent) return;
        if (last) observer.next(last);
        // A role may be refused only until its user id has been typed.
        if (isRestart) return;
        resubscribe = undefined;
        observer.complete();
      };
      const dispose = client.subscribe(params, {
        next: (result) => observer.next(result),
        error: (error) =>
          end({ errors: Array.isArray(error) ? error : [{ message: error.reason || 'The connection was lost.' }] }),
        complete: end,
      });
      stop = () => {
        isCurrent = false;
        dispose();
      };
    };
    start();
    resubscribe = start;
    return {
      unsubscribe() {
        resubscribe = undefined;
        stop();
      },
    };
  }

  function fetcher(params, { headers, documentAST } = {}) {
    const operations = documentAST?.definitions.filter(({ operation }) => operation) ?? [];
    const chosen = operations.find(({ name }) => name?.value === params.operationName) ?? operations[0];
    if (chosen?.operation !== 'subscription') return post(params, headers);
    return { subscribe: (observer) => subscribe(params, headers, observer) };
  }

  /** Asks the server what this caller can do, and shows it in the bar. */
  async function loadGuide() {
    const asked = JSON.stringify(callerHeaders());
    const guide = await fetch(`${endpoint}?graphiql=guide`, { headers: callerHeaders() })
      .then((response) => response.json())
      .catch((error) => ({ errors: [error] }));
    if (asked !== JSON.stringify(callerHeaders())) return [];
    problem.value = guide.errors?.[0].message ?? '';
    if (!isActing()) {
      actAs.replaceChildren(...(guide.roles ?? []).map((role) => new Option(role)));
      secret.parentElement.hidden = guide.roles !== undefined && !secret.value;
    }
    actAs.parentElement.hidden = actAs.length === 0;
    userId.parentElement.hidden = !isActing() || actAs.value === 'anonymous';

    const groups = new Map();
    for (const { model, name, query } of guide.examples ?? []) {
      if (!groups.has(model)) groups.set(model, Object.assign(document.createElement('optgroup'), { label: model }));
      groups.get(model).append(new Option(name, query));
    }
    examples.replaceChildren(new Option('Open an example…', ''), ...groups.values());
    examples.hidden = groups.size === 0;
    return guide.examples ?? [];
  }

  function openExample() {
    document.querySelector('.graphiql-tab-add').click();
    const editor = monaco.editor.getEditors().find((each) => each.getModel()?.getLanguageId() === 'graphql');
    editor.setValue(examples.value);
    editor.focus();
    examples.value = '';
  }

  async function changeCaller(field) {
    // Another secret may not be the admin's, and only the admin can act as a role.
    if (field === secret) actAs.replaceChildren();
    resubscribe?.();
    document.querySelector('button[aria-label^="Re-fetch"]').click();
    await loadGuide();
  }

  const offered = await loadGuide();
  const first = offered.filter(({ model }) => model === offered[0].model);
  YogaGraphiQL.renderYogaGraphiQL(document.querySelector('#root'), {
    title: 'Scribe',
    fetcher,
    shouldPersistHeaders: false,
    defaultQuery: '# Ctrl-Space lists fields. Ctrl-Enter runs.\n',
    // A link that holds a query opens on that.
    ...(first.length > 0 &&
      !new URLSearchParams(location.search).has('query') && { defaultTabs: first.map(({ query }) => ({ query })) }),
  });
  form.addEventListener('submit', (event) => event.preventDefault());
  form.addEventListener('change', ({ target }) => (target === examples ? openExample() : changeCaller(target)));
})();
