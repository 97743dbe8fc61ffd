import { ContainerModule } from 'inversify';
import { ClientApp } from '../../core/api/index.js';
import { ChokePolicy, PiecePolicy, Session, SessionSettings } from './api/index.js';
import { SnarkSession } from './session/session.js';
import { settings } from './settings.js';
import { inOrder } from './swarm/in-order.js';
import { rarestFirst } from './swarm/rarest-first.js';
import { titForTat } from './swarm/tit-for-tat.js';

export { settings };

export default new ContainerModule(({ bind }) => {
  bind(SnarkSession).toSelf();
  bind(Session).toService(SnarkSession);
  bind(SessionSettings).toConstantValue(settings);
  bind(ClientApp).toService(SnarkSession);
  bind(PiecePolicy).toConstantValue(rarestFirst);
  bind(PiecePolicy).toConstantValue(inOrder);
  bind(ChokePolicy).toConstantValue(titForTat);
});
