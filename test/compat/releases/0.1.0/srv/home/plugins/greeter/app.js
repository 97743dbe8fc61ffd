export default class {
  startup() {}
  shutdown() {}
}
