// The server gives that package's module this name.
export { instance } from '@viz-js/viz';
