export * from './network.ts';
export * from './process.ts';
export * from './requirements.ts';
export * from './saved-forms.ts';
export * from './scratch.ts';
