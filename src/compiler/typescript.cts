// Imported as an ES module, TypeScript's 9 MB would first be scanned for its exports, which doubles its load time.
import ts = require('typescript');

export = ts;
